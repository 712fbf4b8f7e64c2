import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText, urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { decode, encode } from '../../src/index.ts';
import { failure, SAVED_AS } from './support.ts';

// As under jsdom.
beforeAll(() => {
  for (const name of ['TextEncoder', 'TextDecoder']) vi.stubGlobal(name, undefined);
});
afterAll(() => void vi.unstubAllGlobals());

const value = { größe: '😀'.repeat(40) };

test.each([msgpack, xml, urlText, mailText])('$name needs no TextEncoder or TextDecoder', (format) => {
  const data = encode(value, { format });
  const copies = typeof data === 'string' ? Object.values(SAVED_AS).map((save) => save(data)) : [];
  for (const copy of [data, ...copies]) expect(decode(copy, { format })).toEqual(value);
});

test('nor does the error for XML that is not UTF-8', () => {
  const saved = Buffer.from(encode('größe', { format: xml }), 'latin1');
  expect(failure(() => decode(saved, { format: xml })).message).toMatch(/not valid UTF-8 at line \d/);
});
