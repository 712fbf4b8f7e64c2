// Echoes over its standard streams, or over the two named pipes that it is given.
import { createReadStream, createWriteStream } from 'node:fs';
import { overStream } from '../../../../transports/stream/index.ts';

const [input, output] = process.argv.slice(2);
const channel = overStream(
  input
    ? { readable: createReadStream(input), writable: createWriteStream(output) }
    : { readable: process.stdin, writable: process.stdout },
);
for await (const message of channel) {
  if (message === 'log') console.log('debugging');
  await channel.send(message);
  if (message === 'exit') await channel.close().then(() => process.exit());
}
