// Imitations of how libraries that are too large to install lay out their objects.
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
  expect(failure(() => codec.encode(cookies())).message).toContain('`save` and `create`');
});

test('a minified class is called by its tag', () => {
  class e {
    [Symbol.toStringTag] = 'LRUCache';
  }
  expect(failure(() => encode(new e())).message).toMatch(/^The class LRUCache /);
});
