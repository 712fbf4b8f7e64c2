// A user's test. Jest runs it as it is through ts-jest, and with its types taken out.
import { CablegramError, Codec, channelPair, clone, decode, defineClass, encode, t } from 'cablegram';
import { msgpack } from 'cablegram/msgpack';
import { rpc } from 'cablegram/rpc';
import { mailText, urlText } from 'cablegram/text';
import { xml } from 'cablegram/xml';

class Reading {
  at = new Date(5);
  samples = Float32Array.of(1, 2);
}

const fields = { at: t.date(), samples: t.typedArray(Float32Array) };
const codec = new Codec({ types: [defineClass(Reading, { name: 'Reading', fields })] });
const sample = () => ({
  text: 'こんにちは '.repeat(50),
  map: new Map([[1, new Set([/a/g])]]),
  bytes: Uint8Array.of(1),
  buffer: new ArrayBuffer(2),
  url: new URL('https://example.com/?a=1'),
  query: new URLSearchParams('a=1'),
  error: new RangeError('far'),
  reading: new Reading(),
});

function expectSample(value: unknown) {
  expect(value).toStrictEqual(sample());
  const { url, query, error } = value as ReturnType<typeof sample>;
  expect([url.href, query.get('a'), error instanceof RangeError]).toEqual([sample().url.href, '1', true]);
}

test('a round trip, and a copy', () => {
  expectSample(codec.decode(codec.encode(sample())));
  expectSample(clone(sample()));
  expect(encode(1)).toBeInstanceOf(Uint8Array);
});

test.each([xml, msgpack, urlText, mailText])('the format $name', (format) => {
  expectSample(codec.decode(codec.encode<string | Uint8Array>(sample(), { format }), { format }));
});

test("input that Node's own modules made, outside the test's realm", () => {
  for (const format of [undefined, xml, msgpack, urlText]) {
    const data = codec.encode<string | Uint8Array>(sample(), { format });
    const bytes = typeof data === 'string' ? Buffer.from(data) : Buffer.from(data);
    expectSample(codec.decode(bytes, { format }));
  }
  const { URL: NodeUrl } = require('node:url');
  expect(decode<URL>(encode(new NodeUrl('https://example.com/'))).href).toBe('https://example.com/');
  expect(Buffer.isBuffer(decode(encode(Buffer.of(1))))).toBe(true);
});

test('an error is a CablegramError', () => {
  expect(() => decode(Uint8Array.of(1, 2, 3))).toThrow(CablegramError);
});

describe.each(['real', 'fake'])('with %s timers', (timers) => {
  beforeEach(() => void (timers === 'fake' && jest.useFakeTimers()));
  afterEach(() => void jest.useRealTimers());

  test('messages cross a pair of channels, which then closes', async () => {
    const [near, far] = channelPair({ codec });
    for (let i = 0; i < 100; i++) await near.send(sample());
    await near.send(new Float64Array(1_000_000));
    for (let i = 0; i < 100; i++) expectSample(await far.receive());
    expect(await far.receive()).toHaveLength(1_000_000);
    await near.close();
    expect(await far.closed).toBeUndefined();
  });

  test('calls and streams cross it', async () => {
    const [near, far] = channelPair({ codec });
    const expose = {
      echo: (value: unknown) => value,
      async *count(limit: number) {
        for (let i = 0; i < limit; i++) yield i;
      },
    };
    rpc(far, { expose });
    const api = rpc<typeof expose>(near);
    expectSample(await api.echo(sample()));
    let sum = 0;
    for await (const item of api.count(5000)) sum += item;
    expect(sum).toBe(12_497_500);
    await near.close();
  });
});

test("a call's timeout follows the fake clock", async () => {
  jest.useFakeTimers();
  const [near, far] = channelPair();
  const expose = { never: () => new Promise(() => {}) };
  rpc(far, { expose });
  const outcome = expect(rpc<typeof expose>(near, { timeout: 60_000 }).never()).rejects.toMatchObject({
    code: 'TIMEOUT',
  });
  await jest.advanceTimersByTimeAsync(61_000);
  await outcome;
  near.abort();
  jest.useRealTimers();
});
