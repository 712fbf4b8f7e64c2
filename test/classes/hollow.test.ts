import { createHash, createSecretKey } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { readdirSync } from 'node:fs';
import Big from 'big.js';
import Decimal from 'decimal.js';
import { transformSync } from 'esbuild';
import { enableMapSet, produce } from 'immer';
import Immutable from 'immutable';
import { transformSync as oxc } from 'rolldown/utils';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Codec, clone, defineClass, t } from '../../src/index.ts';
import { failure, range } from '../support/codecs.ts';
import { everyCopy } from '../values/support.ts';
import { everyWay } from './support.ts';

/** Evaluates source that declares `Account`, out of reach of the test runner's own compiler. */
const account = (source) => new (new Function(`${source}; return Account`)())(5);
const nameOnly = (value) => [defineClass(value.constructor, { name: 'Some' })];

let warnings: string[];
beforeEach(() => {
  warnings = [];
  vi.spyOn(process, 'emitWarning').mockImplementation((message) => void warnings.push(message));
});
afterEach(() => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

const esbuild = (body, minify = false) =>
  transformSync(`var Account = (() => class A { ${body} })()`, { target: 'es2020', minify }).code;
const PRIVATE = '#sum; constructor(sum) { this.#sum = sum } total() { return this.#sum }';
const withMap = (body) =>
  `const m = new WeakMap(), get = (a, b) => a.get(b), init = (a, b, c) => b.set(a, c); class Account { ${body} }`;
/** A method as a compiler writes it. It is never run, so its helper need not exist. */
const compiled = (expression) => `class Account { total() { var _this = this; return ${expression} } }`;

const HIDDEN = {
  esbuild: esbuild(PRIVATE),
  'esbuild, a method': esbuild('#sum() { return 5 } total() { return this.#sum() }'),
  'esbuild, an update': esbuild('#sum = 4; total() { return ++this.#sum }'),
  Oxc: `const require = () => () => {};
    ${oxc('a.js', 'class Account { #sum() {} total() { return this.#sum() } }', { target: 'es2020' }).code}`,
  tsc: compiled('__classPrivateFieldGet(this, _Account_sum, "f")'),
  'tsc, with tslib': compiled('(0, tslib_1.__classPrivateFieldGet)(this, _Account_sum, "f")'),
  'tsc, numbered by a bundler': compiled('__classPrivateFieldGet$1(this, _Account_sum, "f")'),
  Babel: compiled('_classPrivateFieldGet(_sum, this)'),
  'Babel, for ES5': compiled('_assertClassBrand(_Account_brand, _this, _sum).call(_this)'),
  'Babel, with its runtime': compiled('(0, _classPrivateFieldGet2.default)(_sum, this)'),
  SWC: compiled('_class_private_field_get(this, _sum)'),
  'SWC, with its helpers': compiled('_class_private_field_get._(this, _sum)'),
};

const LOOSE = (descriptor) => `const _classPrivateFieldLooseBase = (a) => a, k = '__private_0_sum';
  class Account { constructor(s) { Object.defineProperty(this, k, ${descriptor}) }
    total() { return _classPrivateFieldLooseBase(this, k)[k] } }`;

/** Nothing shows that these fail, but they have no properties. */
const EMPTY = {
  'esbuild, minified': esbuild(PRIVATE, true),
  'a WeakMap by hand': withMap('constructor(s) { m.set(this, { s }) } total() { return m.get(this).s }'),
  'slots behind helpers': withMap('constructor(s) { const me = this; m.set(me, s) } get sum() { return get(m, this) }'),
};

/** Classes that only look as if they hid something. */
const HARMLESS = {
  'two helpers that are given one constant': `const D = { s: 5 }, fill = (a, b) => Object.assign(a, b), pick = (a) => a.s;
    class Account { constructor() { fill(this, D) } total() { return pick(this, D) } }`,
  'a compiled static #private member': esbuild(
    'static #s = 5; static get() { return this.#s } total() { return A.#s }',
  ),
  'a compiled #private member that only the constructor uses': esbuild(
    '#s = 5; s = this.#s; total() { return this.s }',
  ),
  "a helper's name in a string and a comment": `class Account { total() { // __privateGet(this, a)
    return ' __privateGet ( this , a )' && 5 } }`,
  'a cache under a symbol that is filled': `const k = Symbol();
    class Account { constructor(s) { this.s = s; this[k] = s } total() { return (this[k] ??= this.s) } }`,
  'a cache under a symbol that cannot be copied': `const k = Symbol();
    class Account { constructor(s) { this.s = s; this[k] = new WeakMap() } total() { this[k] ??= new WeakMap(); return this.s } }`,
  'a handle under Symbol.for that cannot be written': `const k = Symbol.for('store');
    class Account { constructor(s) { this.s = s; this[k] = { put() {} } } save() { this[k].put() } total() { return this.s } }`,
  'a handle that is not enumerable': `class Account {
    constructor(s) { this.s = s; Object.defineProperty(this, 'store', { value: { put() {} } }) }
    save() { this.store.put() } total() { return this.s } }`,
  'a cache with a fallback': withMap(
    'constructor(s) { this.s = s; m.set(this, s) } total() { return m.get(this) ?? this.s }',
  ),
  'a cache that is filled on use': withMap(
    'constructor(s) { this.s = s; m.set(this, s) } total() { if (!m.has(this)) m.set(this, this.s); return m.get(this) }',
  ),
  'a helper that is given an argument': `const set = (a, s) => { a.s = s }, sum = (a) => a.s;
    class Account { constructor(s) { set(this, s) } total() { return sum(this, s) } }; var s`,
  'one helper in both places': `const d = 5, set = (a, s) => { a.s = s };
    class Account { constructor() { set(this, d) } reset() { set(this, d) } total() { return this.s } }`,
  'a symbol that is set on use': `const k = Symbol();
    class Account { constructor(s) { this.s = s; this[k] = undefined } total() { return this[k] ?? this.s } }`,
  'a symbol that is off': `const k = Symbol();
    class Account { constructor(s) { this.s = s; this[k] = false } total() { return this[k] ? 0 : this.s } }`,
  'a mark under a symbol': `const my = Symbol(), clean = Symbol();
    class Account { constructor(s) { this.s = s; this[my] = true; this[clean] = true }
      touch() { if (this[clean]) { this[clean] = false } }
      total() { return this.s } }`,
  'a logger that is hidden in order to stay behind': `class Account {
    constructor(s) { this.s = s; Object.defineProperty(this, 'log', { value: [] }) }
    note() { this.log.push(1) } reset() { this.s = 0 } total() { return this.s } }`,
  'a hidden cache': `class Account { constructor(s) { this.s = s; Object.defineProperty(this, 'c', { value: {} }) }
    total() { this.c ??= {}; return this.c.sum ?? this.s } }`,
  'a getter that changes the instance': `class Account { constructor(s) { this.all = [s] }
    get next() { return this.all.shift() } total() { return this.all[0] } }`,
};

const KEYED = {
  'a symbol': 'const k = Symbol(); class Account { constructor(s) { this[k] = [s] } total() { return this[k][0] } }',
  'a symbol that is set elsewhere': `const k = Symbol(), open = (a, s) => { a[k] = [s] };
    class Account { constructor(s) { open(this, s) } get sum() { return this[k][0] } total() { return this.sum } }`,
  'a property that is not enumerable': `class Account { constructor(s) { Object.defineProperty(this, 's', { value: [s] }) }
    get sum() { return this.s[0] } total() { return this.sum } }`,
  'a symbol that only a helper reads': `const k = Symbol(), impl = (a) => a[k];
    class Account { constructor(s) { open(this, s) } total() { return impl(this).s } }
    function open(a, s) { Object.defineProperty(a, k, { value: { s } }) }`,
  'a flag under a symbol': `const k = Symbol();
    class Account { constructor() { this[k] = true } total() { return this[k] ? 5 : 0 } }`,
  'a hidden property that only methods read': `class Account {
    constructor(s) { Object.defineProperty(this, 'all', { value: [s] }) } total() { return this.all[0] } }`,
};

describe.each(everyCopy)('$name', ({ trip }) => {
  test.each(Object.entries(HIDDEN))('compiled #private members are refused: %s', (_, source) => {
    const value = account(source);
    expect(failure(() => trip({ value }, nameOnly(value)))).toMatchObject({
      code: 'UNSUPPORTED_VALUE',
      path: '.value',
    });
  });

  test.each(Object.entries(HARMLESS))('%s is no hidden state', (_, source) => {
    const value = account(source);
    expect(trip(value, nameOnly(value)).total()).toBe(5);
  });

  test.each(Object.entries(EMPTY))('an instance that shows nothing gives a warning: %s', (_, source) => {
    const value = account(source);
    trip(value, nameOnly(value));
    expect(warnings).toEqual([expect.stringContaining('WeakMap')]);
  });

  test('no getter or conversion is called', () => {
    const calls = [];
    const note = (instance) => calls.push(instance);
    class Old {
      a = 1;
      [Symbol()] = {};
      get headers() {
        return note(this);
      }
      toString() {
        return note(this);
      }
      toJSON() {
        return note(this);
      }
    }
    const value = new Old();
    expect([trip(value, nameOnly(value)).a, calls.length]).toEqual([1, 0]);
  });

  test('a definition with `load` is trusted to restore the state', () => {
    const slots = new WeakMap();
    class Day {
      n = 5;
      constructor() {
        slots.set(this, 5);
      }
      get number() {
        return slots.get(this);
      }
    }
    const load = (day, { n }) => void slots.set(day, n);
    expect(trip(new Day(), [defineClass(Day, { name: 'Day', load })]).number).toBe(5);
  });

  test('state under Symbol.for travels beside other fields', () => {
    const value = account(`const k = Symbol.for('sum');
      class Account { a = 1; constructor(s) { Object.defineProperty(this, k, { value: s }) } total() { return this[k] } }`);
    expect(trip(value, nameOnly(value)).total()).toBe(5);
  });

  test('a hidden mark under Symbol.for travels, though no method reads it', () => {
    const kind = Symbol.for('kind');
    const node = Object.defineProperty(account('class Account { a = 1 }'), kind, { value: Symbol.for('scalar') });
    expect(trip(node, nameOnly(node))[kind]).toBe(Symbol.for('scalar'));
  });

  test('the flags of an EventEmitter are no state', () => {
    const job = new (class Job extends EventEmitter {})();
    expect([trip(job, nameOnly(job)).emit('done'), warnings]).toEqual([false, []]);
  });

  test('a subclass of RegExp gives no warning', () => {
    const pattern = new (class Pattern extends RegExp {})('a');
    expect([trip(pattern, nameOnly(pattern)).test('a'), warnings]).toEqual([true, []]);
  });

  test('a number that has its class as a property works', () => {
    for (const Class of [Decimal, Big]) {
      const back = trip(new Class('1.5'), nameOnly(new Class(0)));
      expect([back.constructor === Class, back.plus(1).toString()]).toEqual([true, '2.5']);
    }
  });

  test('an Immer draft is copied as it stands', () => {
    enableMapSet();
    let back: unknown;
    produce({ list: [1], map: new Map([[1, { a: 1 }]]), set: new Set([1]) }, (draft) => {
      draft.map.set(2, { a: 2 });
      back = trip(draft);
    });
    expect(back).toEqual({ list: [1], map: new Map(range(2, (i) => [i + 1, { a: i + 1 }])), set: new Set([1]) });
  });
});

describe.each(everyWay)('$name', ({ trip }) => {
  test.each(Object.entries(KEYED))('state under %s is left out, with one warning', (_, source) => {
    const value = account(source);
    for (const each of [value, new value.constructor(6)])
      expect(Reflect.ownKeys(trip(each, nameOnly(value)))).toEqual([]);
    expect(warnings).toEqual([expect.stringMatching(/this Account lacks.*`save` and `create`/)]);
  });

  test('#private members that were compiled in loose mode are refused', () => {
    const value = account(LOOSE('{ value: s }'));
    expect(failure(() => trip(value, nameOnly(value))).message).toContain('compiled #private');
  });

  test('a cache under a symbol gives its warning once it is filled', () => {
    const value = account(`const k = Symbol('sum');
      class Account { constructor(s) { this.s = s; this[k] = undefined } total() { return (this[k] ??= this.s) } }`);
    expect([trip(value, nameOnly(value)).total(), warnings]).toEqual([5, []]);
    value.total();
    expect([trip(value, nameOnly(value)).total(), warnings]).toEqual([5, [expect.stringContaining('Symbol(sum)')]]);
  });

  test.each([{ fields: { s: t.any() } }, { transient: { store: () => undefined } }])(
    '%o ends the warning',
    (options) => {
      const value = account(HARMLESS['a handle that is not enumerable']);
      expect([trip(value, [defineClass(value.constructor, { name: 'Some', ...options })]).s, warnings]).toEqual([
        5,
        [],
      ]);
    },
  );

  test('with `symbolKeys`, a key that cannot be written is refused', () => {
    const value = account(HARMLESS['a handle under Symbol.for that cannot be written']);
    expect(failure(() => trip(value, nameOnly(value), { symbolKeys: true })).code).toBe('UNSUPPORTED_VALUE');
  });

  test('a number with other settings does not arrive with the default ones', () => {
    const Precise = Decimal.clone({ precision: 50 });
    expect(failure(() => trip(new Precise(1), nameOnly(new Decimal(0)))).code).toBe('UNSUPPORTED_VALUE');
  });
});

test('where there is no process, the warning goes to the console', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const value = account(KEYED['a symbol']);
  const codec = new Codec({ types: nameOnly(value) });
  vi.stubGlobal('process', undefined);
  codec.encode(value);
  vi.unstubAllGlobals();
  expect(warn.mock.calls).toEqual([[expect.stringContaining('CablegramWarning: A copy of this Account')]]);
});

test('an Immutable.js map with object keys is written with a warning', () => {
  const map = Immutable.Map([[{ id: 1 }, 1]]);
  const inner = [map._root, map._root.ownerID].map((part, i) => defineClass(part.constructor, { name: `Part${i}` }));
  const codec = new Codec({ types: [...nameOnly(map), ...inner] });
  expect([...codec.decode(codec.encode(map))]).toEqual([[{ id: 1 }, 1]]);
  expect(warnings).toEqual([expect.stringContaining('identity of its keys')]);
});

describe('clone', () => {
  test.each(Object.entries(HARMLESS))('copies a class with %s', (_, source) => {
    expect(clone(account(source)).total()).toBe(5);
  });

  test('copies #private members that were compiled in loose mode, but no accessor', () => {
    expect(clone(account(LOOSE('{ value: s }'))).total()).toBe(5);
    expect(failure(() => clone(account(LOOSE('{ get: () => s }')))).code).toBe('UNSUPPORTED_VALUE');
  });

  test('does not share state under a symbol that it cannot copy', () => {
    const copy = clone(account(HARMLESS['a cache under a symbol that cannot be copied']));
    expect([Reflect.ownKeys(copy), warnings.length]).toEqual([['s'], 1]);
  });

  test('leaves behind what a framework has hidden in an instance', () => {
    const value = Object.defineProperty(account('class Account { a = 1 }'), '__ob__', { value: {} });
    expect([Reflect.ownKeys(clone(value)), warnings]).toEqual([['a'], []]);
  });

  test.each(Object.entries(HIDDEN))('refuses compiled #private members: %s', (_, source) => {
    expect(failure(() => clone(account(source))).code).toBe('UNSUPPORTED_VALUE');
  });

  test.each(Object.entries(KEYED))('copies state under %s', (_, source) => {
    const value = account(source);
    const copy = clone(value);
    expect([copy.total(), Object.keys(copy)]).toEqual([5, []]);
  });

  test('keeps an id that is not enumerable, and a key', () => {
    const shape = Object.defineProperty(new (class Shape {})(), 'id', { value: 7 });
    const key = createSecretKey(Buffer.from('abc'));
    const copy = clone({ shape, key });
    expect([copy.shape.id, Object.keys(copy.shape), copy.key.equals(key)]).toEqual([7, [], true]);
  });

  test('copies a Dirent and a Decimal, and refuses a Hash', () => {
    const entry = readdirSync(import.meta.dirname, { withFileTypes: true }).find((each) => each.isFile());
    expect([clone(entry)?.isFile(), `${clone(new Decimal(1)).plus(1)}`]).toEqual([true, '2']);
    expect(failure(() => clone(createHash('md5'))).message).toMatch(/Hash.*runtime/);
  });

  test('files the copied keys of an Immutable.js collection anew', () => {
    const keys = range(20, (id) => ({ id }));
    const copy = clone({ keys, map: Immutable.Map(keys.map((key) => [key, key.id])), set: Immutable.OrderedSet(keys) });
    expect(copy.keys.map((key) => copy.map.get(key))).toEqual(range(20));
    expect([Immutable.isOrdered(copy.set), copy.keys.every((key) => copy.set.has(key))]).toEqual([true, true]);
  });
});
