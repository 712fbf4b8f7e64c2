// npm start [FILE.json]: sends a document, a cyclic graph and a large array to a child process, and checks what comes back.
import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { encode } from 'cablegram';
import { fork } from 'cablegram/process';

const [given] = process.argv.slice(2);
const file = given
  ? resolve(process.env.INIT_CWD ?? '.', given)
  : fileURLToPath(new URL('../../package-lock.json', import.meta.url));

function fail(message: string): never {
  console.error(message.replace(/\p{Cc}/gu, ' '));
  process.exit(1);
}

function readDocument(): unknown {
  try {
    const bytes = readFileSync(file);
    // Windows tools save UTF-16, with a byte-order mark.
    const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
    return JSON.parse(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  } catch (error) {
    return fail(`Cannot read ${file} as JSON: ${(error as Error).message}`);
  }
}

interface Town {
  name: string;
  next?: Town;
  country: { towns: Town[] };
}

/** A ring of towns, which all point to the country that lists them. */
function makeCountry(size: number): Town['country'] {
  const country: Town['country'] = { towns: [] };
  for (let i = 0; i < size; i++) country.towns.push({ name: `town ${i}`, country });
  for (const [i, town] of country.towns.entries()) town.next = country.towns[(i + 1) % size];
  return country;
}

const document = readDocument();
const child = fork(new URL('child.ts', import.meta.url));

/** Sends `value` there and back for about half a second, and prints the best time. */
async function tryOut<T>(name: string, value: T, isSame: (back: T) => boolean): Promise<void> {
  let best = Infinity;
  for (let trips = 0, spent = 0; trips < 3 || spent < 500; trips++) {
    const start = performance.now();
    await child.send(value, { borrow: true });
    const back = (await child.receive()) as T;
    const time = performance.now() - start;
    if (trips < 3 && !isSame(back)) fail(`${name} came back changed`);
    best = Math.min(best, time);
    // The first trip includes the child's start.
    if (trips > 0) spent += time;
  }
  const bytes = encode(value).length;
  const rate = (2 * bytes) / 2 ** 20 / (best / 1000);
  const figures = [`${bytes.toLocaleString('en')} bytes`, `${best.toFixed(2)} ms`, `${rate.toFixed(0)} MiB/s`];
  console.log(`${name.padEnd(32)}${figures.map((figure) => figure.padStart(18)).join('')}   came back the same`);
}

console.log('To a child process and back (size, best round trip, rate):\n');
await tryOut(basename(file).replace(/\p{Cc}/gu, ' '), document, (back) => isDeepStrictEqual(back, document));

const TOWNS = 10_000;
await tryOut('a cyclic graph of 10,000 towns', makeCountry(TOWNS), (country) => {
  const { towns } = country;
  const isRight = (town: Town, i: number): boolean =>
    town.name === `town ${i}` && town.country === country && town.next === towns[(i + 1) % TOWNS];
  return towns.length === TOWNS && towns.every(isRight);
});

const samples = new Float64Array(8 * 2 ** 20).map((_, i) => i / 3);
await tryOut('a Float64Array of 64 MiB', samples, (back) => isDeepStrictEqual(back, samples));

await child.close();
