// Imitations of how libraries that are too large to install lay out their objects.
import { EventEmitter } from 'node:events';
import { describe, expect, test } from 'vitest';
import { Codec, clone, defineClass, encode } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';
import { everyWay } from './support.ts';

/** As in node-fetch 3. */
class Headers extends URLSearchParams {
  constructor(init) {
    super(init instanceof Headers ? init.pairs() : init);
    // biome-ignore lint/correctness/noConstructorReturn: the library does so
    return new Proxy(this, {
      get: (target, key) =>
        typeof target[key] === 'function' && key !== 'constructor' ? target[key].bind(target) : target[key],
    });
  }
  get [Symbol.toStringTag]() {
    return 'Headers';
  }
  override toString() {
    return '[object Headers]';
  }
  pairs() {
    return [...super.entries()];
  }
  raw() {
    return Object.fromEntries(this.pairs().map(([name]) => [name, this.getAll(name)]));
  }
  override [Symbol.iterator]() {
    return Object.entries(this.raw())
      .map(([name, all]) => [name, all.join(', ')])
      .values() as never;
  }
}

const cookies = () => new Headers('set-cookie=a&set-cookie=b');

describe.each(everyWay)('$name', ({ trip }) => {
  test("node-fetch's Headers arrive as the global ones, with each cookie", () => {
    expect(trip(cookies()).getSetCookie()).toEqual(['a', 'b']);
  });
});

test("clone keeps the class of node-fetch's Headers, and a name is not enough to define it", () => {
  expect(clone(cookies()).raw()).toEqual({ 'set-cookie': ['a', 'b'] });
  const codec = new Codec({ types: [defineClass(Headers, { name: 'Headers' })] });
  expect(failure(() => codec.encode(cookies())).message).toContain('new Headers(data)');
});

describe.each([clone, encode])('the advice', (copy) => {
  test('works for an observable map of MobX', () => {
    class ObservableMap {
      enhance = (value) => value;
      constructor(public entries) {}
      [Symbol.iterator]() {
        return this.entries.values();
      }
    }
    Object.assign(ObservableMap.prototype, { isMobXObservableMap: true });
    const map = new ObservableMap([['a', 1]]);
    const [line] = /defineClass\(.*\}\)/.exec(failure(() => copy(map)).message) ?? [];
    const type = new Function('defineClass', 'ObservableMap', `return ${line}`)(defineClass, ObservableMap);
    expect([line?.includes('[...value]'), ...new Codec({ types: [type] }).clone(map)]).toEqual([true, ['a', 1]]);
  });

  test("works for knex's query builder", () => {
    const sql = { sql: 'select $1', bindings: [1] };
    class Builder extends EventEmitter {
      client = { connect() {} };
      toSQL() {
        return { toNative: () => sql };
      }
      // biome-ignore lint/suspicious/noThenProperty: the library does so
      then() {}
    }
    const [, expression] = /use (.*) in its place/.exec(failure(() => copy(new Builder())).message) ?? [];
    expect(new Function('query', `return ${expression}`)(new Builder())).toBe(sql);
  });
});

test('a minified class is called by its tag', () => {
  class e {
    [Symbol.toStringTag] = 'LRUCache';
  }
  expect(failure(() => encode(new e())).message).toMatch(/^The class LRUCache /);
});
