// The memory that channels use. Each figure is read once, in a fresh child process.
import type { Channel } from 'cablegram';
import { fork } from 'cablegram/process';
import * as socket from 'cablegram/socket';
import * as websocket from 'cablegram/websocket';
import type { Row, Suite } from '../suite.ts';

const MiB = 2 ** 20;
const ARRAY_BYTES = 256 * MiB;
const CONNECTIONS = 1000;

/** `drive` plays the other end of the child's task, after which the child sends its figure. */
function row(
  name: string,
  unit: string,
  bytesPerUnit: number,
  args: [string, number],
  drive: (child: Channel) => Promise<unknown>,
): Row {
  const ours = async () => {
    const execArgv = [...process.execArgv, '--expose-gc'];
    const child = fork(new URL('../links/memory-child.ts', import.meta.url), { args: args.map(String), execArgv });
    await drive(child);
    const figure = ((await child.receive()) as number) / bytesPerUnit;
    await child.close();
    return { read: () => figure };
  };
  return { name, unit, ours, peers: {} };
}

async function sendArray(child: Channel): Promise<void> {
  await child.receive();
  await child.send(new Float64Array(ARRAY_BYTES / 8).fill(1), { borrow: true });
}

async function echoLarge(child: Channel): Promise<void> {
  await child.receive();
  await child.send({ samples: new Float64Array(2 * MiB), text: 'x'.repeat(32 * MiB) });
  await child.receive();
  await child.send('done');
}

function connectMany(connect: (port: number) => Promise<Channel>): (child: Channel) => Promise<void> {
  return async (child) => {
    const port = (await child.receive()) as number;
    for (let id = 0; id < CONNECTIONS; id++) {
      const client = await connect(port);
      await client.send({ id, text: 'hello' });
      await client.receive();
    }
    await child.send('done');
  };
}

const suite: Suite = () => [
  row(
    'peak rise from receiving a 256 MiB array (at most 1.3)',
    'of its size',
    ARRAY_BYTES,
    ['receive', ARRAY_BYTES],
    sendArray,
  ),
  row('peak rise from sending it, borrowed (at most 0.1)', 'of its size', ARRAY_BYTES, ['send', ARRAY_BYTES], (child) =>
    child.receive(),
  ),
  row('kept by an idle channel after echoing 48 MiB', 'MiB', MiB, ['idle', 0], echoLarge),
  row(
    'kept by a server for each of 1,000 idle sockets',
    'KiB',
    1024,
    ['socket', CONNECTIONS],
    connectMany((port) => socket.connect({ port })),
  ),
  row(
    'kept by a server for each of 1,000 idle WebSockets',
    'KiB',
    1024,
    ['websocket', CONNECTIONS],
    connectMany((port) => websocket.connect(`ws://127.0.0.1:${port}`)),
  ),
];

export default suite;
