import { readFileSync } from 'node:fs';
import { Temporal } from '@js-temporal/polyfill';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, defineClass } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';

vi.stubGlobal('Temporal', Temporal);
afterAll(() => vi.unstubAllGlobals());

const file = new URL('../../protocol/vectors/values.json', import.meta.url);
const { accepted, rejected } = JSON.parse(readFileSync(file, 'utf8'));
const usable = accepted.filter(({ value }) => 'rawJSON' in JSON || !value.includes('rawJSON'));

class Amount {}
const codec = new Codec({ types: [defineClass(Amount, { name: 'geo.Amount' })], symbolKeys: true });
const partsOf = async (blob) => [blob.constructor, blob.type, blob.name, blob.lastModified, await blob.text()];

describe.each(Object.entries({ binary: undefined, msgpack, xml }))('%s', (name, given) => {
  const format = given as never;
  const dataOf = (vector) => (name === 'xml' ? vector.xml : new Uint8Array(Buffer.from(vector[name], 'hex')));

  test.each(usable)('$name', async (vector) => {
    const value = new Function('Amount', `return ${vector.value}`)(Amount);
    const read = codec.decode(dataOf(vector), { format });
    if (value instanceof Blob) return expect(await partsOf(read)).toEqual(await partsOf(value));
    expect(Object.getPrototypeOf(read)).toBe(Object.getPrototypeOf(value));
    for (const each of [value, read]) expect(codec.encode(each, { format })).toEqual(dataOf(vector));
  });

  test.each(rejected)('rejects $name', (vector) => {
    expect(failure(() => codec.decode(dataOf(vector), { format })).code).toBe(vector.code);
  });
});
