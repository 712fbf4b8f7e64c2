// Messages between two processes or threads. Each cost is the time of one message.
import { row } from '../links/rows.ts';
import type { Row, Suite } from '../suite.ts';

const MiB = 2 ** 20;

// JSON cannot carry a typed array, so it is left out of those rows.
const PROCESS_ARRAYS = ['process', 'child.send advanced', 'msgpackr streams'];
const PROCESS = ['process', 'child.send json', 'msgpackr streams'];
const PROCESS_JOINED = [
  'msgpackr streams, corked',
  'msgpackr streams, array per tick',
  'child.send json, array per tick',
];
const WEBSOCKET = ['websocket', 'ws + msgpackr', 'ws + JSON'];
const WEBSOCKET_JOINED = ['ws + msgpackr, corked', 'ws + msgpackr, array per tick', 'ws + JSON, array per tick'];
const RAW = ['raw socket'];
const HELD_OUT = { heldOut: true };

/** Each subject takes these rows in one process, as a real program would. */
const together = (process: string, rows: Row[]): Row[] => rows.map((each) => ({ ...each, process }));

const suite: Suite = () => [
  ...together('child', [
    row('held-out messages to a child', 2.2, ['process', 'child.send json', ...PROCESS_JOINED], HELD_OUT),
    row('small records to a child, peers writing each', 5, PROCESS, {}),
    row('small records to a child, peers joining them', 1, ['process', ...PROCESS_JOINED], {}),
    row('one message to a child and back', 1, PROCESS, { role: 'echo' }, RAW),
  ]),
  ...together('WebSocket', [
    row('held-out messages over a WebSocket', 1.5, ['websocket', 'ws + JSON, corked', ...WEBSOCKET_JOINED], HELD_OUT),
    row('held-out messages over a WebSocket, one a turn', 1, WEBSOCKET, { ...HELD_OUT, onePerTurn: true }),
    row('small records over a WebSocket, peers writing each', 5, WEBSOCKET, {}),
    row('small records over a WebSocket, peers joining them', 1, ['websocket', ...WEBSOCKET_JOINED], {}),
    row('one message over a WebSocket and back', 1, WEBSOCKET, { role: 'echo' }),
  ]),
  ...together('arrays', [
    row('1 MiB arrays to a child', 1.5, PROCESS_ARRAYS, { arrayBytes: MiB }, RAW),
    row('16 MiB arrays to a child, borrowed', 3, PROCESS_ARRAYS, { arrayBytes: 16 * MiB, borrow: true }, RAW),
  ]),
  row('16 MiB arrays to a child, borrowed, on a subchannel', undefined, ['process, subchannel', 'process'], {
    arrayBytes: 16 * MiB,
    borrow: true,
  }),
];

export default suite;
