// Prints the ms that a new process takes to import a library and pass 1,000 messages through it: LIBRARY FILE
import { readFileSync } from 'node:fs';

const LIBRARIES = {
  async cablegram() {
    const { decode, encode } = await import('cablegram');
    return (value) => decode(encode(value));
  },
  async msgpackr() {
    const packr = new (await import('msgpackr')).Packr({ structuredClone: true, useRecords: false });
    return (value) => packr.unpack(packr.pack(value));
  },
  JSON: async () => (value) => JSON.parse(Buffer.from(JSON.stringify(value)).toString()),
};

const [library, file] = process.argv.slice(2);
const lines = readFileSync(file, 'utf8').split('\n', 1000);
const messages = lines.map((line) => JSON.parse(line));
const start = performance.now();
const roundTrip = await LIBRARIES[library]();
let last;
for (const message of messages) last = roundTrip(message);
const elapsed = performance.now() - start;
if (JSON.stringify(last) !== lines.at(-1)) throw new Error(`${library} changed a message`);
console.log(elapsed);
