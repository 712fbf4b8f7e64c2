// Echoes until the channel closes, or does what a message names.
import { parentPort } from 'node:worker_threads';
import { overPort } from '../../../../transports/port/index.ts';

const channel = overPort(parentPort);
for await (const message of channel) {
  if (message === 'throw') throw new Error('broken');
  if (message === 'exit') process.exit(7);
  if (message === 'post') parentPort.postMessage({ stray: true });
  else await channel.send(message, { borrow: true });
}
