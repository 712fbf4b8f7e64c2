import { expect, test } from 'vitest';
import { wrapFile } from '../../src/file/container.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText, urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, defineClass, encode } from '../../src/index.ts';
import { run } from './support.ts';

class Circle {
  radius = 2.5;
  label = '\x1b[2Jred';
}
const codec = new Codec({ types: [defineClass(Circle, { name: 'geo.Circle' })] });
const message = codec.encode(new Circle());

test.each([
  ['binary', message],
  ['a binary file', wrapFile(message)],
  ...[msgpack, xml, urlText, mailText].map((format) => [format.name, codec.encode(new Circle(), { format })]),
])('%s is recognised, and shown without definitions', async (_, data) => {
  const stdout = 'geo.Circle v1 { radius: 2.5, label: "\\u001b[2Jred" }\n';
  expect(await run(['dump'], data)).toMatchObject({ status: 0, stdout });
});

test('nothing is left out of a long list or string', async () => {
  const { stdout } = await run(
    ['dump', '-'],
    encode([Int32Array.from({ length: 500 }, (_, i) => i), `${'x'.repeat(20_000)}end`]),
  );
  expect(stdout).toMatch(/\b499\b.*xend"/s);
});

test.each([
  ['a message', message],
  ['a file', wrapFile(message)],
  ['blocks', encode({ a: new Float64Array(5000), b: new Map([['名', [1, 2, 3]]]) })],
])('--bytes shows each byte of %s once, at its offset', async (_, bytes) => {
  const { stdout } = await run(['dump', '--bytes'], bytes);
  let hex = '';
  for (const row of stdout.trimEnd().split('\n')) {
    expect(Number.parseInt(row.slice(0, 4), 16)).toBe(hex.length / 2);
    hex += row.slice(6, 30).replaceAll(' ', '');
  }
  expect(hex).toBe(Buffer.from(bytes).toString('hex'));
});

test('--bytes says what the bytes mean', async () => {
  const { stdout } = await run(['dump', '--bytes'], message);
  expect(stdout).toContain('"geo.Circle"');
  expect(stdout).toContain('2.5');
  expect(stdout).not.toContain('\x1b');
});

test.each([
  [['dump'], message.subarray(0, -1), '[INCOMPLETE]'],
  [['dump', '--bytes'], message.subarray(0, -1), '[INCOMPLETE]'],
  [['dump', '--bytes'], encode(1, { format: xml }), 'convert --to binary'],
  [['dump'], 'Dear reader,', 'none of the formats'],
  [['dump'], '// Settings\n{}', 'JSON has no comments'],
])('%j refuses bad input (%#)', async (args, input, words) => {
  expect(await run(args, input)).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(words) });
});
