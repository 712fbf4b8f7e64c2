import { describe } from 'vitest';
import { connect, overSerial } from '../../../transports/serial/index.ts';
import { findProgram } from '../../support/programs.ts';
import { terminalPair } from '../../support/terminals.ts';
import { channelContract } from '../contract/suite.ts';
import { wire } from './wire.ts';

channelContract('a noisy line', (near, far) => {
  const [a, b] = wire({ chance: 1 / 20_000 });
  return { near: overSerial(a, near), far: overSerial(b, far), kill: () => a.destroy() };
});

const socat = findProgram('socat');

describe.skipIf(!socat)('with serialport', () => {
  channelContract('pseudo-terminals', async (near, far) => {
    const { paths, unplug } = await terminalPair(socat as string);
    return {
      near: await connect({ path: paths[0], baudRate: 921_600, ...near }),
      far: await connect({ path: paths[1], baudRate: 921_600, ...far }),
      kill: unplug,
      dispose: unplug,
    };
  });
});
