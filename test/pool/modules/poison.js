// A class that ends the worker which reads it, before its task can start. Each death is noted in the file DEATHS.
import { appendFileSync } from 'node:fs';
import { Codec, defineClass } from 'cablegram';

export class Poison {}

function load() {
  if (!process.env.DEATHS) return;
  appendFileSync(process.env.DEATHS, '.');
  process.exit(9);
}

export const codec = new Codec({ types: [defineClass(Poison, { name: 'Poison', save: () => ({}), load })] });
export const echo = (value) => value;
