// The costliest inputs known, at a sixteenth of the network's limits, in a process with a sixteenth of a 2 GiB heap.
import { spawnSync } from 'node:child_process';
import { encode as pack } from '@msgpack/msgpack';
import { expect, test } from 'vitest';
import { NETWORK_LIMITS } from '../../src/core/limits.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec } from '../../src/index.ts';
import { failure } from './support.ts';

const SCALE = 16;
const limits = { maxBytes: NETWORK_LIMITS.maxBytes / SCALE, maxObjects: NETWORK_LIMITS.maxObjects / SCALE };
const ROOM = limits.maxBytes - 200;
/** What Node and the library take before they read anything. */
const IDLE_MIB = 10;

const READER = `
  import { buffer } from 'node:stream/consumers';
  import { Codec } from 'cablegram';
  const [, path, name] = process.argv;
  const format = (await import('cablegram/' + path))[name];
  try {
    new Codec({ limits: ${JSON.stringify(limits)} }).decode(await buffer(process.stdin), { format });
    console.log('read');
  } catch (error) {
    console.log(error.code);
  }`;

function outcome(input, path, name = path) {
  const flags = [`--max-old-space-size=${2048 / SCALE + IDLE_MIB}`, '--input-type=module'];
  const { stdout, signal } = spawnSync(process.execPath, [...flags, '-e', READER, path, name], { input });
  return signal ?? String(stdout).trim();
}

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
const fill = (unit, room = ROOM) => Buffer.alloc(room - (room % unit.length), bytes(unit));

function list(unit, room) {
  const items = fill(unit, Math.floor(room));
  const head = Buffer.of(0xdd, 0, 0, 0, 0);
  head.writeUInt32BE(items.length / unit.length, 1);
  return bytes(head, items);
}

const withMark = (value) => bytes([0x92], pack({ $cg1: 'undefined' }), value);
const document = (attributes, content) =>
  bytes(`<cablegram format="1"><root ${attributes}>`, content, '</root></cablegram>');

const LETTERS = [...'abcdefghijklmno'];
const RECORD = pack(Object.fromEntries(LETTERS.map((key) => [key, 1])));
const NUMBERED_MAP = [0x8f, ...LETTERS.flatMap((_, i) => [i, 1])];
const ELEMENT = `<item>${LETTERS.map((name) => `<${name}/>`).join('')}</item>`;

test.each([
  ['records beside a mark', 'msgpack', 0.2, (room) => withMark(list(RECORD, room))],
  ['maps with numbers for keys', 'msgpack', 0.14, (room) => list(NUMBERED_MAP, room)],
  ['objects with the key "1000"', 'msgpack', 0.18, (room) => list(pack({ 1000: 1 }), room)],
  ['empty fields', 'xml', 0.45, (room) => document('type="array"', fill(ELEMENT, Math.floor(room)))],
])('%s are read up to a size, and LIMIT beyond it', (_, name, share, make) => {
  expect(outcome(make(share * ROOM), name)).toBe('read');
  const format = { msgpack, xml }[name];
  expect(failure(() => new Codec({ limits }).decode(make(ROOM), { format })).code).toBe('LIMIT');
});

test('numbers beside a mark may fill the message', () => {
  expect(outcome(withMark(list([1], ROOM)), 'msgpack')).toBe('read');
});

test('keys that only look like marks earn no room for more objects', () => {
  const unit = [0x93, ...pack({ $cgx: 1 }), 0x80, 0x80];
  expect(outcome(list(unit, ROOM), 'msgpack')).toBe('LIMIT');
});

test.each([msgpack, xml])('$name refuses what the engine would take too long to parse', (format) => {
  const slow = [10n ** 1_100_000n, new RegExp('a?'.repeat(600_000)), new URL(`http://${'a'.repeat(30_000)}`)];
  for (const value of slow) {
    const data = new Codec().encode(value, { format });
    expect(failure(() => new Codec({ limits }).decode(data, { format })).code).toBe('LIMIT');
  }
});

test('a fault in a document that there is no room to read twice keeps its code and path', () => {
  const input = document('type="array"', bytes('<item ref="x"/>', fill(ELEMENT, Math.floor(0.4 * ROOM))));
  const error = failure(() => new Codec({ limits }).decode(input, { format: xml }));
  expect(error).toMatchObject({ code: 'MALFORMED', path: '[0]' });
});

test.each([
  ['carriage returns', () => document('', fill('\r'))],
  ['tabs in an attribute', () => document(`x:y="${fill('\t')}"`, '')],
  ['escapes', () => document('escaped="true"', fill('\\\\'))],
  ['Windows-1252', () => bytes('<?xml version="1.0" encoding="cp1252"?>', document('', fill('\x80')))],
])('XML of nothing but %s is read', (_, make) => {
  expect(outcome(make(), 'xml')).toBe('read');
});

test('mail of nothing but soft line breaks is refused', () => {
  expect(outcome(fill('=\n'), 'text', 'mailText')).toBe('MALFORMED');
});

test('a long document reads the same wherever its chunks end', () => {
  const unit = '😀\r\n&amp;<![CDATA[]]]]><!-- -->é';
  for (let shift = 0; shift < unit.length; shift++) {
    const padding = 'x'.repeat(2 ** 16 - '<cablegram format="1"><root>'.length - shift);
    const text = `<cablegram format="1"><root>${padding}${unit}</root></cablegram>`;
    expect(new Codec().decode(text, { format: xml })).toBe(`${padding}😀\n&]]é`);
  }
});
