// Sends some messages, and ends without closing its channel.
import { parentPort, workerData } from 'node:worker_threads';
import { overPort } from '../../../../transports/port/index.ts';

const { ending, count, bytes, awaited } = workerData;
const channel = overPort(parentPort);
for (let id = 0; id < count; id++) {
  const sending = channel.send({ id, payload: new Uint8Array(bytes) });
  if (awaited) await sending;
}
if (ending === 'exit') process.exit(0);
throw new Error('failed');
