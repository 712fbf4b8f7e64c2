import * as other from '@msgpack/msgpack';
import { expect, test } from 'vitest';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText } from '../../src/formats/text/index.ts';
import { decode, encode } from '../../src/index.ts';
import { run, SAVED_AS, start } from './support.ts';

const values = [{ a: 1, mail: encode(1, { format: mailText }) }, [], 'é\n', 10, null];
const lines = values.map((value) => `${JSON.stringify(value)}\n`).join('');
const packed = (list) => Buffer.concat(list.map((value) => other.encode(value)));

test.each([
  ['JSON Lines', lines],
  ['JSON Lines with blank lines and no last line end', lines.replaceAll('\n', ' \r\n\r\n').trim()],
  ['JSON Lines in UTF-16', SAVED_AS['UTF-16 with CRLF'](lines)],
  ['concatenated MessagePack', packed(values)],
])('%s become JSON Lines', async (_, input) => {
  expect(await run(['convert', '--to', 'json'], input)).toMatchObject({ status: 0, stdout: lines, stderr: '' });
});

test.each(['{\n  "a": 1\n}\n[\n  2\n]\n', '{"a":1}[2]', '\ufeff{"a":1}\n\ufeff[2]\n'])(
  '%j is two values',
  async (text) => {
    expect((await run(['dump'], text)).stdout).toBe('{ a: 1 }\n[2]\n');
  },
);

test.each([[values], [[49, 50]], [[-1, -2, 100]], [[null, true]]])(
  'they stay apart in MessagePack (%#)',
  async (list) => {
    const text = list.map((value) => `${JSON.stringify(value)}\n`).join('');
    const { bytes } = await run(['convert', '--to', 'msgpack'], text);
    expect([...other.decodeMulti(bytes)]).toEqual(list);
    expect((await run(['convert', '--to', 'json'], bytes)).stdout).toBe(text);
  },
);

test('a format that holds one value gets an array, and the user is told', async () => {
  const { bytes, stderr } = await run(['convert', '--to', 'binary'], lines);
  expect([decode(bytes), stderr]).toEqual([values, expect.stringContaining('5 values')]);
});

test.each([
  ['{"a":1}\n{"b":', '<stdin>:2:6: The JSON ends'],
  [packed([{ a: 1 }, { b: 2 }]).subarray(0, -1), 'value 2: The MessagePack is cut off'],
])('dump shows what comes before a value that is cut off (%#)', async (input, words) => {
  expect(await run(['dump'], input)).toMatchObject({
    status: 1,
    stdout: '{ a: 1 }\n',
    stderr: expect.stringContaining(words),
  });
  expect(await run(['convert', '--to', 'json'], input)).toMatchObject({ status: 1, stdout: '' });
});

test('a value that JSON cannot hold is named by its number', async () => {
  const input = Buffer.concat([{}, { a: undefined }].map((value) => encode(value, { format: msgpack })));
  expect((await run(['convert', '--to', 'json'], input)).stderr).toMatch(/value 2: JSON cannot hold undefined/);
});

test.each([
  [[], '1 2'],
  [[], '{"a":1},\n{"a":2}'],
  [[], 'École'],
  [[], Buffer.concat([other.encode({}), Buffer.from('\n')])],
  [['--from', 'msgpack'], '{"a":1}'],
])('%j does not take %j for several values', async (flags, input) => {
  expect(await run(['dump', ...flags], input)).toMatchObject({ status: 1, stdout: '' });
});

test('--from msgpack reads small numbers', async () => {
  expect((await run(['dump', '--from', 'msgpack'], packed([1, 2]))).stdout).toBe('1\n2\n');
});

test('send sends each as a message', async () => {
  const listener = start(['listen', '0', '--count', '3']);
  const [, address] = await listener.says(/listening on (\S+)\n/);
  expect(await run(['send', address], '1\n2\n3\n')).toMatchObject({ status: 0 });
  expect((await listener.ended).stdout).toBe('1\n2\n3\n');
});
