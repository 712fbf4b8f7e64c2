// Gives up on a channel over the two named pipes that it is given.
import { createReadStream, createWriteStream } from 'node:fs';
import { overStream } from '../../../../transports/stream/index.ts';

const [input, output] = process.argv.slice(2);
const channel = overStream({ readable: createReadStream(input), writable: createWriteStream(output) });
setTimeout(() => channel.abort(), 200);
