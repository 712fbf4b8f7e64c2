// Echoes until the channel closes, or does what a message names.
import { parentPort } from 'node:worker_threads';
import { overPort } from '../../../../transports/port/index.ts';

const channel = overPort(parentPort);
for await (const message of channel) {
  if (message === 'throw') throw new Error('broken');
  if (message === 'exit') process.exit(7);
  if (message === 'post')
    for (const stray of [{ stray: true }, 'text', [1], new Float32Array(2), null]) parentPort.postMessage(stray);
  if (message?.shared) Atomics.add(message.shared, 0, 1);
  await channel.send(message, { transfer: true });
}
