// Messages between two processes through a nats-server. The plain client acknowledges nothing, and may lose them.
import { findProgram } from '../../test/support/programs.ts';
import { row } from '../links/rows.ts';
import type { Suite } from '../suite.ts';

const PLAIN = ['NATS client + msgpackr', 'NATS client + msgpackr records'];
/** Shown but no peer: if NATS loses the message with the keys, none after it can be read. */
const KEYS_ONCE = ['NATS client + msgpackr, keys sent once'];

const suite: Suite = () => {
  if (!findProgram('nats-server')) return [];
  return [
    row('6-field messages over NATS', 2, ['nats', ...PLAIN], {}, KEYS_ONCE),
    row('256 KiB arrays over NATS', undefined, ['nats', PLAIN[0]], { arrayBytes: 2 ** 18 }),
    row('6-field messages by publish and subscribe', undefined, ['nats publish', ...PLAIN], {}),
  ];
};

export default suite;
