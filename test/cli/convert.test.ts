import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadFile } from '../../src/file/index.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText } from '../../src/formats/text/index.ts';
import { Codec, decode, defineClass, encode, t } from '../../src/index.ts';
import { assertSame } from '../support/same.ts';
import { seeded, seededBytes } from '../support/seeded.ts';
import { folderWith, run, SAVED_AS } from './support.ts';

class Shape {}
class Circle extends Shape {
  radius = 2;
}

test('a message passes through every format, with classes that the command does not know', async () => {
  const types = [
    defineClass(Shape, { name: 'Shape', version: 3 }),
    defineClass(Circle, { name: 'Circle', fields: { radius: t.float({ unit: 'm' }) } }),
  ];
  const codec = new Codec({ types, arrayProperties: true });
  const circle = new Circle();
  const value = [
    circle,
    new Map([[circle, 1n]]),
    Object.assign([1, , 3], { named: -0 }),
    Float32Array.of(1.5),
    '\ud800',
  ];
  value.push(value);
  let bytes = codec.encode(value);
  for (const to of ['msgpack', 'xml', 'url', 'mail', 'binary']) {
    const result = await run(['convert', '--to', to], bytes);
    expect(result).toMatchObject({ status: 0, stderr: '' });
    bytes = result.bytes;
  }
  assertSame(codec.decode(bytes), value);
});

test('a file converts in place, and --checksum guards it', async () => {
  const folder = folderWith({ state: '{"a": "some text"}' });
  await folder.run('convert', 'state', '--to', 'binary', '--checksum', '-o', 'state');
  expect(await loadFile(folder.path('state'))).toEqual({ a: 'some text' });
  expect((await folder.run('convert', 'state', '--from', 'binary', '--to', 'json')).stdout).toBe(
    '{\n  "a": "some text"\n}\n',
  );
  folder.write('state', Buffer.from(folder.read('state').toString('latin1').replace('some', 'same'), 'latin1'));
  expect(await folder.run('convert', 'state', '--to', 'xml')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('[CHECKSUM]'),
  });
});

test('--max-bytes splits mail, into one text or numbered files', async () => {
  const value = seededBytes(3000, seeded(1));
  const folder = folderWith({ in: encode(value) });
  const split = (...more) => folder.run('convert', 'in', '--to', 'mail', '--max-bytes', '1000', ...more);
  await split('-o', 'parts/%d.txt');
  const parts = readdirSync(folder.path('parts'))
    .sort()
    .map((name) => String(folder.read(`parts/${name}`)));
  expect(parts.length).toBeGreaterThan(4);
  for (const part of parts) expect(part.replaceAll('\n', '\r\n').length).toBeLessThanOrEqual(1000);
  assertSame(decode(parts.toReversed().join(''), { format: mailText }), value);
  expect((await split()).stdout).toBe(parts.join('\n'));
});

test.each(Object.keys(SAVED_AS))('JSON saved as %s is read', async (way) => {
  const { bytes } = await run(['convert', '--to', 'binary'], SAVED_AS[way]('{\n    "größe": 18446744073709551615\n}'));
  expect(decode(bytes)).toEqual({ größe: 2n ** 64n - 1n });
});

test.each(['<cablegram version="1">', encode(1, { format: mailText })])(
  'JSON that holds %j is still JSON',
  async (text) => {
    expect(decode((await run(['convert', '--to', 'binary'], JSON.stringify([text]))).bytes)).toEqual([text]);
  },
);

test('one digit is JSON, with a warning, unless --from says otherwise', async () => {
  expect(await run(['convert', '--to', 'json'], '5')).toMatchObject({
    stdout: '5\n',
    stderr: expect.stringContaining('--from'),
  });
  expect(await run(['convert', '--to', 'json', '--from', 'msgpack'], '5')).toMatchObject({
    stdout: '53\n',
    stderr: '',
  });
});

test.each([10, 53, 60])('the MessagePack written for %d is not taken for text', async (number) => {
  const { bytes } = await run(['convert', '--to', 'msgpack'], encode(number));
  expect(decode(bytes, { format: msgpack })).toBe(number);
  expect(await run(['dump'], bytes)).toMatchObject({ stdout: `${number}\n`, stderr: '' });
});

test('what JSON cannot hold is refused with its path, and the output is left alone', async () => {
  const folder = folderWith({ in: encode({ log: [{ when: new Date(0) }] }), out: 'old' });
  const { status, stderr } = await folder.run('convert', 'in', '--to', 'json', '-o', 'out');
  expect([status, String(folder.read('out'))]).toEqual([1, 'old']);
  expect(stderr).toContain('(at .log[0].when)');
});
