// Two copies of the package in one program. What one of them makes, the other must take.
import { cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { packedProject } from '../support/package.ts';
import { hasReleases, RELEASES } from '../support/release.ts';

const project = packedProject();
const modules = join(project, 'node_modules');
cpSync(join(modules, 'cablegram'), join(modules, 'second'), { recursive: true });
const require = createRequire(join(project, 'main.js'));
const copy = (path) =>
  Object.assign(
    {},
    ...['index', 'rpc', 'port', 'xml', 'text', 'msgpack', 'file', 'websocket'].map((entry) =>
      require(join(modules, path, `${entry}.js`)),
    ),
  );

const first = copy('cablegram/dist');

class Point {
  constructor(readonly x = 3) {}
}

function link(near, far, options = {}) {
  const { port1, port2 } = new MessageChannel();
  const ends = [near.overPort(port1, options), far.overPort(port2, options)];
  onTestFinished(() => ends[0].abort());
  return ends;
}

test('`require` gives the copy that `import` gives', () => {
  expect(require('cablegram').Codec).toBe(first.Codec);
});

describe.each([
  ['a second installation', first, copy('second/dist')],
  ['the CommonJS build', first, copy('cablegram/dist/cjs')],
])('with %s', (_name, a, b) => {
  const definition = a.defineClass(Point, { name: 'Point', fields: { x: a.t.int() } });
  const codec = new a.Codec({ types: [definition] });

  test('they are two', () => {
    expect(b.Codec).not.toBe(a.Codec);
  });

  test('an error of one is a CablegramError to the other, and travels as one', () => {
    const error = new a.CablegramError('LIMIT', 'Too much');
    expect(error).toBeInstanceOf(b.CablegramError);
    expect(new Error()).not.toBeInstanceOf(b.CablegramError);
    const received = b.decode(b.encode(error));
    expect([received instanceof a.CablegramError, received.code]).toEqual([true, 'LIMIT']);
  });

  test("a subclass of CablegramError does not claim the other's errors", () => {
    class Mine extends b.CablegramError {}
    expect(new a.CablegramError('LIMIT', '')).not.toBeInstanceOf(Mine);
    expect(new Mine('LIMIT', '')).toBeInstanceOf(Mine);
  });

  test('definitions and types', () => {
    const mixed = b.defineClass(Point, { name: 'Point', fields: { x: b.t.optional(a.t.int()) } });
    for (const type of [definition, mixed]) {
      const other = new b.Codec({ types: [type] });
      const points = Array.from({ length: 100 }, (_, i) => new Point(i));
      expect(other.decode(other.encode(points), { as: a.t.array(a.t.instance(() => Point)) })).toStrictEqual(points);
      expect(() => other.encode(new Point(0.5))).toThrow(expect.objectContaining({ code: 'TYPE_MISMATCH' }));
      expect(() => other.decode(other.encode(1), { as: type })).toThrow(
        expect.objectContaining({ code: 'TYPE_MISMATCH' }),
      );
    }
  });

  test('Cell, Cursor and UnknownInstance', () => {
    const unknown = new a.Codec({ unknownClasses: 'keep' }).decode(codec.encode(new Point()));
    const [cell, cursor, point] = codec.decode(b.encode([new a.Cell(1), new a.Cursor([5, 6], 1), unknown]));
    expect([cell, [...cursor], point]).toStrictEqual([new a.Cell(1), [6], new Point()]);
  });

  test.each(['xml', 'urlText', 'msgpack'])('the format %s, and its errors', (name) => {
    const format = b[name];
    const value = [new Point(), new Map([[1, new Float32Array(2)]])];
    const data = codec.encode(value, { format });
    expect(codec.decode(data, { format })).toStrictEqual(value);
    const codeOf = (format) => {
      try {
        codec.decode(data.slice(0, -9), { format });
      } catch (error) {
        return error.code;
      }
    };
    expect(codeOf(format)).toMatch(/^(INCOMPLETE|MALFORMED|CHECKSUM)$/);
    expect(codeOf(format)).toBe(codeOf(a[name]));
  });

  test('a codec in a file', async () => {
    await b.saveFile(join(project, 'saved'), new Point(), { codec });
    expect(await b.loadFile(join(project, 'saved'), { codec, as: definition })).toStrictEqual(new Point());
  });

  test('a codec on a channel, which goes on after a value that it refuses', async () => {
    const [near, far] = link(b, b, { codec });
    await expect(near.send({ list: [() => {}] })).rejects.toMatchObject({
      code: 'UNSUPPORTED_VALUE',
      path: '.list[0]',
    });
    const messages = Array.from({ length: 100 }, (_, i) => [new Point(i), new Uint8Array(i * 1000)]);
    for (const message of messages) near.send(message);
    for (const message of messages)
      expect(Buffer.from(codec.encode(await far.receive())).equals(codec.encode(message))).toBe(true);
  });

  test('a channel under calls, with a stream, a signal and an error', async () => {
    const [near, far] = link(a, a, { codec });
    const expose = {
      move: ({ x }) => new Point(x + 1),
      async *count() {
        yield* [1, 2];
      },
      wait: (signal) => new Promise((resolve) => signal.addEventListener('abort', resolve)),
    };
    b.rpc(far, { expose });
    const api = b.rpc(near);
    expect(await api.move(new Point())).toStrictEqual(new Point(4));
    const items = [];
    for await (const item of api.count()) items.push(item);
    expect(items).toEqual([1, 2]);
    await expect(api.wait(AbortSignal.timeout(1))).rejects.toMatchObject({ name: 'TimeoutError' });
    await expect(api.missing()).rejects.toMatchObject({ code: 'UNKNOWN_METHOD' });
  });
});

describe.skipIf(!hasReleases()).each(RELEASES)('with release %s', (release) => {
  test('its errors are CablegramErrors here', async () => {
    expect(new (await release.import()).CablegramError('LIMIT', '')).toBeInstanceOf(first.CablegramError);
  });

  test('its definitions, types, formats and channels are taken here', async () => {
    const old = await release.import('.', './xml', './port');
    const types = [old.defineClass(Point, { name: 'Point', fields: { x: old.t.int() } })];
    const codec = new first.Codec({ types });
    const text = codec.encode(new Point(), { format: old.xml });
    expect(codec.decode(text, { format: old.xml, as: types[0] })).toStrictEqual(new Point());

    const [near, far] = link(old, old, { codec: new old.Codec({ types }) });
    first.rpc(far, { expose: { echo: (value) => value } });
    expect(await first.rpc(near).echo(new Point())).toStrictEqual(new Point());
  });
});
