import { Socket } from 'node:net';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { CablegramError, defineClass } from '../../src/index.ts';
import { failure, HOT, range, using } from '../support/codecs.ts';
import { formats } from '../support/formats.ts';
import { assertSame } from '../support/same.ts';

describe.each(formats)('$name', (row) => {
  const { write, read, trip, codec } = using(row);

  test('Buffer, Uint8Array and ArrayBuffer each stay what they are', () => {
    const value = [Buffer.from('ab'), Uint8Array.of(1), Uint8Array.of(2).buffer];
    assertSame(trip(value), value);
  });

  test('a view carries only its own bytes, and views arrive independent', () => {
    const pool = new ArrayBuffer(1 << 20);
    expect(write([new Uint8Array(pool, 64, 4), Buffer.from('abcd')]).length).toBeLessThan(400);
    const [first, second] = trip([new Uint8Array(pool, 0, 4), new Uint8Array(pool, 0, 4)]);
    first[0] = 9;
    expect([second[0], first.buffer.byteLength]).toEqual([0, 4]);
  });

  test('objects of another realm are read as their kind', () => {
    const source =
      '({ a: [1, "x", [2, 3]], m: new Map([[1, new Set([2])]]), d: new Date(5), r: /x/g, t: Float32Array.of(1), b: new ArrayBuffer(2), n: Object(1) })';
    assertSame(trip(runInNewContext(source)), new Function(`return ${source}`)());
    expect(trip(runInNewContext('new RangeError("far")'))).toBeInstanceOf(RangeError);
  });

  test('objects behind a Proxy are read as their kind', () => {
    const get = (target, key) =>
      typeof target[key] === 'function' && key !== 'constructor' ? target[key].bind(target) : target[key];
    const targets = () => [
      { a: 1 },
      [1, 2],
      ['a', , 'b'],
      new Map([[1, 2]]),
      new Set([1]),
      new Date(1),
      Uint16Array.of(3),
    ];
    assertSame(trip(targets().map((target) => new Proxy(target, { get }))), targets());
    assertSame(trip([new Proxy({ a: 1 }, {}), new Proxy([1], {})]), [{ a: 1 }, [1]]);
  });

  test('symbol keys, non-enumerable properties and extras on built-ins are not data', () => {
    const object = Object.defineProperty({ a: 1, [Symbol.for('s')]: 2 }, 'hidden', { value: 3 });
    const back = trip([object, Object.assign(new Map(), { x: 1 }), Object.assign([1], { x: 1 })]);
    expect(back.map((value) => Reflect.ownKeys(value))).toEqual([['a'], [], ['0', 'length']]);
  });

  test("arrayProperties writes an array's named properties, and every reader takes them", () => {
    const value = [/(?<x>b)/.exec('abc'), Object.assign([1, 2], { unit: 'm' }), Object.assign([, 1], { a: 2 }), [3, 4]];
    assertSame(read(write(value, [], { arrayProperties: true })), value);
  });

  test('an error of an undefined class arrives as its nearest known one, with its name and fields', () => {
    class QuotaError extends RangeError {
      code = 'E_QUOTA';
    }
    QuotaError.prototype.name = 'QuotaError';
    const error = new QuotaError('full', { cause: new CablegramError('LIMIT', 'inner', { path: '.a' }) });
    const back = trip(error);
    expect(Object.getPrototypeOf(back)).toBe(RangeError.prototype);
    expect([back.name, back.message, back.stack, Object.keys(back)]).toEqual([
      'QuotaError',
      'full',
      error.stack,
      ['code'],
    ]);
    assertSame(back.cause, error.cause);
  });

  test("a signal's reason stays a DOMException", () => {
    const { reason } = AbortSignal.abort();
    const back = trip(reason);
    expect(back).toBeInstanceOf(DOMException);
    expect([back.name, back.message, back.code, back.stack]).toEqual(['AbortError', reason.message, 20, reason.stack]);
  });

  const detached = () => {
    const view = new Uint8Array(8);
    structuredClone(view.buffer, { transfer: [view.buffer] });
    return view;
  };

  test.each([
    ['a function', () => () => 1, 'UNSUPPORTED_VALUE'],
    ['a unique symbol', () => Symbol('x'), 'UNSUPPORTED_VALUE'],
    ['a promise', () => Promise.resolve(), 'UNSUPPORTED_VALUE'],
    ['a WeakMap', () => new WeakMap(), 'UNSUPPORTED_VALUE'],
    ['an iterator', () => [].values(), 'UNSUPPORTED_VALUE'],
    ['a SharedArrayBuffer', () => new SharedArrayBuffer(1), 'UNSUPPORTED_VALUE'],
    ['a detached view', detached, 'UNSUPPORTED_VALUE'],
    ['a detached buffer', () => detached().buffer, 'UNSUPPORTED_VALUE'],
    ['a look-alike Map', () => Object.create(Map.prototype), 'UNSUPPORTED_VALUE'],
    ['a look-alike array', () => Object.create(Array.prototype), 'UNSUPPORTED_VALUE'],
    ['a socket', () => new Socket(), 'UNKNOWN_CLASS'],
    ['an heir of a plain object', () => Object.create({ a: 1 }), 'UNKNOWN_CLASS'],
    ['a subclass of Array', () => new (class List extends Array {})(), 'UNKNOWN_CLASS'],
    ['a class that is named like a built-in', () => new ({ Map: class {} }).Map(), 'UNKNOWN_CLASS'],
  ])('%s is refused with its path', (_, make, code) => {
    const value = { log: [0, new Map([['k', { 'odd key': make() }]])] };
    expect(failure(() => write(value))).toMatchObject({ code, path: '.log[1].get("k")["odd key"]' });
  });

  test('the path is right on the generated path, and at any depth', () => {
    expect(failure(() => write(range(HOT, (i) => ({ a: i < HOT - 1 ? i : () => 1 })))).path).toBe(`[${HOT - 1}].a`);
    const deep = range(1000).reduce((next) => ({ next }), Symbol('x'));
    expect(failure(() => write(deep)).path).toBe('.next'.repeat(1000));
  });

  test('a getter that throws is HOOK_FAILED, with path and cause', () => {
    const cause = new Error('no');
    const value = {
      list: [
        {
          get bad() {
            throw cause;
          },
        },
      ],
    };
    expect(failure(() => write(value))).toMatchObject({ code: 'HOOK_FAILED', path: '.list[0].bad', cause });
  });

  test('a shared object whose getter changes stays shared', () => {
    let reads = 0;
    const shared = {
      get n() {
        return reads++;
      },
    };
    const back = trip([...range(50, () => ({})), shared, shared]);
    expect(back[50]).toBe(back[51]);
  });

  test('containers that a getter changes still give a readable message', () => {
    const changes = [
      (list) => list.push(1, 2),
      (list) => list.splice(0),
      (list, map) => map.set(list, 1),
      (_, map) => map.clear(),
    ];
    for (const change of changes) {
      const [list, map] = [[], new Map()];
      const meddler = {
        get x() {
          change(list, map);
          return 1;
        },
      };
      list.push(meddler, 'b');
      map.set('a', meddler).set('b', 2);
      expect(trip(list)[0]).toEqual({ x: 1 });
      expect(trip(map.set('a', meddler)).get('a')).toEqual({ x: 1 });
    }
  });

  test('without references, a shared object is written twice and a cycle is refused', () => {
    const shared = { a: 1 };
    const [first, second] = trip([shared, shared], [], { references: false });
    expect(first).toEqual(second);
    expect(first).not.toBe(second);
    const loop = { items: [{ big: 'x'.repeat(1000) }] };
    loop.items.push(loop);
    for (const limits of [{}, { maxBytes: 5000, maxObjects: 50 }]) {
      expect(failure(() => write(loop, [], { references: false, limits }))).toMatchObject({
        code: 'UNSUPPORTED_VALUE',
        path: '.items[1]',
      });
    }
    const deep = range(1000).reduce((next) => ({ next, shared }), null);
    expect(JSON.stringify(trip(deep, [], { references: false }))).toBe(JSON.stringify(deep));
  });

  test('a hook or getter may itself encode and decode', () => {
    class Box {}
    const options = { format: row.format };
    const own = codec([]);
    const save = (box) => ({ data: own.encode(box.inner, options) });
    own.add(
      defineClass(Box, {
        name: 'Box',
        save,
        load: (box, { data }) => Object.assign(box, { inner: own.decode(data, options) }),
      }),
    );
    const boxed = (inner) => Object.assign(new Box(), { inner });
    const value = range(3, (i) => ({
      before: 'a',
      box: boxed({ before: boxed(boxed(i)) }),
      get copy() {
        return own.clone({ after: i });
      },
      after: 'a',
    }));
    const back = own.decode(own.encode(value, options), options);
    expect(back).toEqual(value);
    expect(back[2].box.inner.before.inner.inner).toBe(2);
  });

  test('maxObjects holds on both ends, just below and above', () => {
    const value = range(9, (i) => (i % 2 ? {} : new Date(i)));
    const limits = (maxObjects) => ({ limits: { maxObjects } });
    assertSame(trip(value, [], limits(10)), value);
    expect(failure(() => write(value, [], limits(9))).code).toBe('LIMIT');
    expect(failure(() => read(write(value), [], limits(9))).code).toBe('LIMIT');
  });
});
