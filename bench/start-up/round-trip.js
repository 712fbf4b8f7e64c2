// Prints the ms that a new process takes to import a library and pass one document through it: LIBRARY FILE
import { readFileSync } from 'node:fs';

const LIBRARIES = {
  async cablegram(value) {
    const { decode, encode } = await import('cablegram');
    return decode(encode(value));
  },
  async msgpackr(value) {
    const packr = new (await import('msgpackr')).Packr({ structuredClone: true });
    return packr.unpack(packr.pack(value));
  },
  async 'cbor-x'(value) {
    const encoder = new (await import('cbor-x')).Encoder({ structuredClone: true });
    return encoder.decode(encoder.encode(value));
  },
};

const [library, file] = process.argv.slice(2);
const document = JSON.parse(readFileSync(file, 'utf8'));
const start = performance.now();
const copy = await LIBRARIES[library](document);
const elapsed = performance.now() - start;
if (JSON.stringify(copy) !== JSON.stringify(document)) throw new Error(`${library} changed the document`);
console.log(elapsed);
