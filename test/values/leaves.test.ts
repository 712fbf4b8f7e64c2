import { execFileSync } from 'node:child_process';
import { parse as parseQuery } from 'node:querystring';
import { Temporal } from '@js-temporal/polyfill';
import { parse as parseCookies } from 'cookie';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { Codec, channelPair, clone, decode, encode, UnknownInstance } from '../../src/index.ts';
import { LEAVES, leafExists } from '../../src/values/leaves.ts';
import { everyWay } from '../classes/support.ts';
import { failure } from '../support/codecs.ts';
import { formats } from '../support/formats.ts';
import { treeFormat } from '../support/tree-format.ts';
import { everyCopy } from './support.ts';

vi.stubGlobal('Temporal', Temporal);
afterAll(() => vi.unstubAllGlobals());

const resizable = (length, maxByteLength) => Reflect.construct(ArrayBuffer, [length, { maxByteLength }]);
const temporal = (name, text) => [`Temporal.${name}`, [() => Temporal[name].from(text), String]];

/** For each row of the table that every format takes: a value, and what must stay the same. */
const FIXTURES = {
  Date: [() => new Date(5), Number],
  RegExp: [() => /a/giu, String],
  URL: [() => new URL('https://a/b?c#d'), String],
  URLSearchParams: [() => new URLSearchParams('a=1&a=2'), String],
  Number: [() => Object(1), Number],
  String: [() => Object('a'), String],
  Boolean: [() => Object(false), String],
  BigInt: [() => Object(1n), String],
  Symbol: [() => Object(Symbol.for('a')), (box) => box.valueOf()],
  Headers: [
    () =>
      new Headers([
        ['Accept', 'a: b'],
        ['Empty', ''],
        ['Set-Cookie', 'a=1'],
        ['Set-Cookie', 'b=é'],
      ]),
    (headers) => [...headers],
  ],
  ResizableArrayBuffer: [
    () => new Uint8Array(resizable(2, 16)).fill(7).buffer,
    (buffer) => [buffer.resizable, buffer.maxByteLength, ...new Uint8Array(buffer)],
  ],
  ...Object.fromEntries([
    temporal('Instant', '2020-01-02T03:04:05.123456789Z'),
    temporal('ZonedDateTime', '2020-10-25T02:30+01:00[Europe/Paris]'),
    temporal('Duration', '-P1Y2DT0.000000003S'),
    temporal('PlainDate', '2020-01-02[u-ca=hebrew]'),
    temporal('PlainTime', '03:04:05.000000001'),
    temporal('PlainDateTime', '-000001-01-02T03:04'),
    temporal('PlainYearMonth', '2020-01'),
    temporal('PlainMonthDay', '02-29'),
  ]),
};

test('every row has a fixture, or a test of its own below', () => {
  const apart = ['Blob', 'File', 'RawJSON', 'SharedArrayBuffer', 'View'];
  expect(LEAVES.map(({ type }) => type).sort()).toEqual([...Object.keys(FIXTURES), ...apart].sort());
});

describe.each(everyCopy)('$name', ({ name, trip }) => {
  test.each(Object.keys(FIXTURES))('%s', (type) => {
    const [make, essence] = FIXTURES[type];
    const value = make();
    const [back, again] = trip([value, value]);
    expect([back.constructor, essence(back)]).toEqual([value.constructor, essence(value)]);
    expect([back === again, back === value]).toEqual([true, false]);
  });

  test('a view that is out of bounds is refused', () => {
    for (const View of [Uint8Array, Float32Array, DataView]) {
      const buffer = resizable(16, 16);
      const view = new View(buffer, 8, 2);
      buffer.resize(2);
      expect(failure(() => trip({ view }))).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '.view' });
    }
  });

  test('process.env and the dictionaries of parsers are plain data', () => {
    const env = execFileSync(process.execPath, ['-p', '1'], { env: trip(process.env) });
    expect([`${env}`.trim(), { ...trip(process.env) }]).toEqual(['1', { ...process.env }]);
    for (const back of trip([parseCookies('a=1'), parseQuery('a=1')])) {
      expect([{ ...back }, back.toString]).toEqual([{ a: '1' }, undefined]);
    }
  });

  test.skipIf(name === 'clone')('shared memory and Blobs are refused with what to use', () => {
    expect(failure(() => trip([new SharedArrayBuffer(4)])).message).toMatch(/new Uint8Array\(buffer\).*\[0\]/);
    expect(trip(new Uint8Array(new SharedArrayBuffer(1)))).toEqual(new Uint8Array(1));
    expect(failure(() => trip({ blob: new Blob([]) })).message).toMatch(/channel.*arrayBuffer.*\.blob/);
  });
});

test('clone shares shared memory, and keeps views on their resizable buffer', () => {
  const counters = new Int32Array(new SharedArrayBuffer(8), 4);
  const copy = clone(counters);
  copy[0] = 7;
  expect([counters[0], copy.byteOffset]).toEqual([7, 4]);

  const buffer = resizable(4, 16);
  const [copied, tracking, fixed] = clone([buffer, new Uint8Array(buffer), new Uint16Array(buffer, 0, 2)]);
  copied.resize(8);
  expect([tracking.length, fixed.length, buffer.byteLength]).toEqual([8, 2, 4]);
});

const upload = () => new File(['a,b'], 'table.csv', { type: 'text/csv', lastModified: 1000 });
const essenceOf = async (blob) => [blob.constructor, blob.name, blob.type, blob.lastModified, await blob.text()];

test('clone copies a Blob and a File', async () => {
  for (const blob of [upload(), new Blob(['note'], { type: 'text/plain' })])
    expect(await essenceOf(clone({ blob }).blob)).toEqual(await essenceOf(blob));
});

test.each(formats)(
  'a channel in $name sends a File in order, as the message was when it was sent',
  async ({ format }) => {
    const [near, far] = channelPair({ format });
    const message = { file: upload(), bytes: Uint8Array.of(1) };
    const sending = [near.send(message), near.send('next')];
    message.bytes[0] = 2;
    const { file, bytes } = (await far.receive()) as typeof message;
    expect([await essenceOf(file), bytes[0], await far.receive()]).toEqual([await essenceOf(upload()), 1, 'next']);
    await Promise.all([...sending, near.close()]);
  },
);

test('a Blob that is over the limit, or cannot be read, fails its own send', async () => {
  const [near, far] = channelPair({}, { limits: { maxBytes: 1000 } });
  // Until then the sender does not know the limit.
  await far.send('ready');
  await near.receive();
  const arrayBuffer = vi.fn(() => Promise.reject(new Error('gone')));
  const sizes = [2000, 10].map((size) => Object.assign(new Blob([new Uint8Array(size)]), { arrayBuffer }));
  await expect(near.send(sizes[0])).rejects.toMatchObject({ code: 'LIMIT' });
  expect(arrayBuffer).not.toHaveBeenCalled();
  await expect(near.send(sizes[1])).rejects.toMatchObject({ code: 'IO' });
  await near.send('next');
  expect(await far.receive()).toBe('next');
  await near.close();
});

test('raw JSON stays raw', () => {
  const source = `import { clone, decode, encode } from 'cablegram';
    const value = [JSON.rawJSON('1e999')];
    console.log(JSON.stringify([clone(value), decode(encode(value))]));`;
  const flags = 'rawJSON' in JSON ? [] : ['--harmony-json-parse-with-source'];
  const printed = execFileSync(process.execPath, [...flags, '--input-type=module', '-e', source], { encoding: 'utf8' });
  expect(printed.trim()).toBe('[[1e999],[1e999]]');
});

test('a runtime that lacks a type says so, and a relay passes it on', () => {
  const bytes = encode([Temporal.PlainTime.from('03:04')]);
  vi.stubGlobal('Temporal', undefined);
  try {
    expect(failure(() => decode(bytes))).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '[0]' });
    const kept = new Codec({ unknownClasses: 'keep' }).decode<unknown[]>(bytes);
    expect([kept[0] instanceof UnknownInstance, encode(kept)]).toEqual([true, bytes]);
  } finally {
    vi.stubGlobal('Temporal', Temporal);
  }
});

describe.each(everyWay)('$name', ({ write, read }) => {
  const forged = (type, fields) => {
    const root = { kind: 'instance', classes: [{ name: `cablegram.${type}`, version: 1 }], fields };
    const relay = new Codec({ unknownClasses: 'keep' });
    const kept = relay.decode(
      JSON.stringify({ root: { ...root, classes: [{ name: 'x', version: 1 }] }, detached: [] }),
      {
        format: treeFormat,
      },
    );
    return write(Object.assign(kept as object, { classes: root.classes }));
  };

  test('parts that are missing or wrong are MALFORMED', () => {
    for (const { type, parts } of LEAVES.filter((leaf) => !leaf.tag && leafExists(leaf))) {
      for (const fields of [[], parts.map(([name]) => [name, 5])])
        expect(failure(() => read(forged(type, fields))).code, type).toBe('MALFORMED');
    }
  });

  test('a few bytes cannot reserve much memory', () => {
    const bytes = { kind: 'bytes', type: 'Uint8Array', bytes: '' };
    const vast = forged('ResizableArrayBuffer', Object.entries({ bytes, maxByteLength: 2 ** 32 + 1 }));
    expect(failure(() => read(vast)).code).toBe('MALFORMED');
    const many = write(Array.from({ length: 300 }, () => resizable(0, 8)));
    expect(failure(() => read(many, [], { limits: { maxBytes: 2 ** 20 } })).code).toBe('LIMIT');
  });
});
