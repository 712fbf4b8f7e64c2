import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { decode as theirDecode } from '@msgpack/msgpack';
import { describe, expect, test, vi } from 'vitest';
import { loadFile, saveFile } from '../../src/file/index.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText, readable, urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, defineClass, encode, t } from '../../src/index.ts';
import { Circle, make, noise, shapes } from '../formats/support.ts';
import { assertSame } from '../support/same.ts';
import { scratch } from './support.ts';

const state = { circle: make(Circle, { label: 'é', radius: 1 }), samples: Float64Array.of(1, 2) };

describe.each(Object.entries({ binary: undefined, msgpack, xml, urlText, mailText }))('%s', (_, format) => {
  test('is recognised, whatever the name of the file and whichever of our formats is given', async () => {
    const path = scratch()('state.json');
    await saveFile(pathToFileURL(path), state, { codec: shapes, format });
    assertSame(await loadFile(path, { codec: shapes }), state);
    assertSame(await loadFile(path, { codec: shapes, format: xml }), state);
  });

  test('keeps values that make very short files', async () => {
    const path = scratch()('state');
    for (const value of [null, undefined, '', -1, -17, 0, 9, 10, 32, 45, 49, 60, 99, 123, [], {}]) {
      await saveFile(path, value, { format });
      assertSame(await loadFile(path, { orElse: () => 'default' }), value);
    }
  });
});

test('XML and MessagePack files are plain', async () => {
  const path = scratch()('state');
  await saveFile(path, { a: 'é' }, { format: xml });
  expect(readFileSync(path, 'utf8')).toBe(encode({ a: 'é' }, { format: xml }));
  await saveFile(path, { a: 'é' }, { format: msgpack });
  expect(theirDecode(readFileSync(path))).toEqual({ a: 'é' });
});

test("a user's format is named on both sides", async () => {
  const format = {
    name: 'tree',
    encode: (value, context) => JSON.stringify(context.describe(value)),
    decode: (data, context) => context.rebuild(JSON.parse(Buffer.from(data).toString())),
  };
  const path = scratch()('state');
  await saveFile(path, new Set([1n]), { format });
  expect(await loadFile(path, { format })).toEqual(new Set([1n]));
});

test('a missing file is NOT_FOUND, or what orElse gives', async () => {
  const path = scratch()('no', 'such');
  await expect(loadFile(path)).rejects.toMatchObject({ code: 'NOT_FOUND', cause: { code: 'ENOENT' } });
  expect(await loadFile(path, { orElse: async () => 5 })).toBe(5);
});

test('a damaged, empty or unreadable file is an error that names it, and never the default', async () => {
  const at = scratch();
  await saveFile(at('good'), noise(100));
  const good = readFileSync(at('good'));
  writeFileSync(at('empty'), '');
  writeFileSync(at('blank'), '\n');
  writeFileSync(at('zeros'), Buffer.alloc(4096));
  writeFileSync(at('cut'), good.subarray(0, 80));
  writeFileSync(at('changed'), good.with(80, good[80] ^ 1));
  mkdirSync(at('folder'));
  const orElse = vi.fn();
  const codes = {
    empty: 'INCOMPLETE',
    blank: 'INCOMPLETE',
    zeros: 'MALFORMED',
    cut: 'INCOMPLETE',
    changed: 'CHECKSUM',
    folder: 'IO',
  };
  for (const [name, code] of Object.entries(codes)) {
    await expect(loadFile(at(name), { orElse })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(name),
    });
  }
  expect(orElse).not.toHaveBeenCalled();
});

test('a hook that cannot find a file of its own does not count as a missing file', async () => {
  class Cache {}
  const at = scratch();
  const codec = new Codec({ types: [defineClass(Cache, { name: 'Cache', load: () => readFileSync(at('none')) })] });
  await saveFile(at('state'), [new Cache()], { codec });
  const expected = { code: 'HOOK_FAILED', path: '[0]', cause: { code: 'ENOENT' } };
  await expect(loadFile(at('state'), { codec, orElse: () => [] })).rejects.toMatchObject(expected);
});

test('as checks the result', async () => {
  const path = scratch()('state');
  await saveFile(path, [1, 'two']);
  await expect(loadFile(path, { as: t.array(t.int()) })).rejects.toMatchObject({ code: 'TYPE_MISMATCH', path: '[1]' });
});

test('maxBytes holds, just below and just above', async () => {
  const path = scratch()('state');
  const within = (maxBytes) => loadFile(path, { codec: new Codec({ limits: { maxBytes } }) });
  await saveFile(path, noise(100));
  expect(await within(encode(noise(100)).length)).toEqual(noise(100));
  await expect(within(encode(noise(100)).length - 1)).rejects.toMatchObject({ code: 'LIMIT' });
});

test('a text that would be too large to load is not saved', async () => {
  const options = { codec: new Codec({ limits: { maxBytes: 1000 } }), format: xml };
  await expect(saveFile(scratch()('state'), '€'.repeat(500), options)).rejects.toMatchObject({ code: 'LIMIT' });
});

test.each([
  ['a misspelt option', (path) => loadFile(path, { orelse: () => 1 })],
  ['an orElse that is no function', (path) => loadFile(path, { orElse: 1 })],
  ['an as that is no type, even if there is no file', (path) => loadFile(path, { as: 'string', orElse: () => 1 })],
  ['a codec that is none', (path) => saveFile(path, 1, { codec: {} })],
  ['a format by name', (path) => saveFile(path, 1, { format: 'xml' })],
  ['a format that cannot be read back', (path) => saveFile(path, 1, { format: readable })],
  ['swapped arguments', (path) => saveFile({ a: 1 }, path)],
])('%s is BAD_OPTION', async (_, call) => {
  await expect(call(scratch()('state'))).rejects.toMatchObject({ code: 'BAD_OPTION' });
});
