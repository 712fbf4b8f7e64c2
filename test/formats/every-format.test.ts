// What holds for each format alike, beyond the value table and the class tests.
import { fileURLToPath } from 'node:url';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { describe, expect, onTestFinished, test } from 'vitest';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText, readable, urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, decode, encode } from '../../src/index.ts';
import { connect, listen } from '../../transports/socket/index.ts';
import { memoryPair } from '../channel/memory-link.ts';
import { assertSame } from '../support/same.ts';
import { Circle, failure, make, noise, shapes } from './support.ts';

async function usedBytes() {
  for (let i = 0; i < 3; i++) {
    gc();
    await new Promise(setImmediate);
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

describe.each([msgpack, xml, urlText, mailText])('$name', (format) => {
  test('travels over a channel', async () => {
    const options = { codec: shapes, format };
    const server = await listen({ port: 0, ...options }, (far) => far.onMessage((message) => far.send(message)));
    onTestFinished(() => server.close());
    const near = await connect({ ...server.address, ...options });
    const circle = make(Circle, { label: '\ufeffé😀\ud83d\0', radius: 1 });
    const messages = [60, '\ufeff', [circle, circle], new Float64Array(noise(80_000).buffer).map(Math.atan)];
    for (const message of messages) near.send(message);
    for (const message of messages) assertSame(await near.receive(), message);
    await near.close();
  });

  test('on a channel, a message that cannot be read harms no other', async () => {
    const { near, far } = await memoryPair({ codec: shapes, format }, { format });
    near.send(make(Circle, { label: '', radius: 1 }));
    near.send('next');
    await expect(far.receive()).rejects.toMatchObject({ code: 'UNKNOWN_CLASS', sequence: 1 });
    expect(await far.receive()).toBe('next');
    await near.close();
  });

  test('obeys maxBytes, just below and just above', () => {
    const value = [noise(500), 'text'];
    const data = encode(value, { format });
    const [enough, short] = [0, 1].map((less) => new Codec({ limits: { maxBytes: data.length - less } }));
    assertSame(enough.decode(enough.encode(value, { format }), { format }), value);
    expect(failure(() => short.encode(value, { format })).code).toBe('LIMIT');
    expect(failure(() => short.decode(data, { format })).code).toBe('LIMIT');
  });

  test('obeys maxObjects, just below and just above', () => {
    const value = [{}, [[]], new Date(0)];
    const [enough, short] = [5, 4].map((maxObjects) => new Codec({ limits: { maxObjects } }));
    assertSame(enough.decode(enough.encode(value, { format }), { format }), value);
    expect(failure(() => short.encode(value, { format })).code).toBe('LIMIT');
    expect(failure(() => short.decode(encode(value, { format }), { format })).code).toBe('LIMIT');
  });

  test('stops at maxBytes before it has written a string that repeats a million times', () => {
    const value = Array(1_000_000).fill('x'.repeat(100_000));
    expect(failure(() => new Codec({ limits: { maxBytes: 2 ** 21 } }).encode(value, { format })).code).toBe('LIMIT');
  });

  test('one short string that is kept frees the rest of a large message', async () => {
    const roundTrip = () => {
      const value = { big: Buffer.from(noise(12_000_000)).toString('base64'), kept: 'a string of some length' };
      return decode(encode(value, { format }), { format }).kept;
    };
    const before = await usedBytes();
    const kept = roundTrip();
    expect((await usedBytes()) - before).toBeLessThan(6_000_000);
    expect(kept).toBe('a string of some length');
  });
});

test('a channel refuses a format that cannot be read', async () => {
  await expect(memoryPair({ format: readable })).rejects.toMatchObject({ code: 'BAD_OPTION' });
});

test('a browser bundle reads what Node writes, and the reverse, with no Buffer, process or zlib', () => {
  const contents = `
    import { decode, encode } from './index.ts';
    import { msgpack } from './formats/msgpack/index.ts';
    import { mailText, urlText } from './formats/text/index.ts';
    import { xml } from './formats/xml/index.ts';
    globalThis.echo = (name, data) => {
      const format = { msgpack, mailText, urlText, xml }[name];
      return encode(decode(data, { format }), { format });
    };`;
  const resolveDir = fileURLToPath(new URL('../../src', import.meta.url));
  const [bundle] = buildSync({
    stdin: { contents, resolveDir },
    bundle: true,
    platform: 'browser',
    write: false,
  }).outputFiles;
  const page = { TextEncoder, TextDecoder, URL, URLSearchParams, DOMException, atob, btoa };
  runInNewContext(bundle.text, page);
  const value = { text: 'é😀\ud83d'.repeat(500), data: noise(1000), when: new Date(0), set: new Set([1n]) };
  for (const format of [msgpack, xml, urlText, mailText]) {
    assertSame(decode(page.echo(format.name, encode(value, { format })), { format }), value);
  }
});
