import { createHash, createSecretKey } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { readdirSync } from 'node:fs';
import Big from 'big.js';
import Decimal from 'decimal.js';
import { transformSync } from 'esbuild';
import { enableMapSet, produce } from 'immer';
import Immutable from 'immutable';
import { describe, expect, test } from 'vitest';
import { clone, defineClass } from '../../src/index.ts';
import { failure, range } from '../support/codecs.ts';
import { everyCopy } from '../values/support.ts';
import { everyWay } from './support.ts';

/** Evaluates source that declares `Account`, out of reach of the test runner's own compiler. */
const account = (source) => new (new Function(`${source}; return Account`)())(5);
const nameOnly = (value) => [defineClass(value.constructor, { name: 'Some' })];

const PRIVATE =
  'var Account = (() => class { #sum; constructor(sum) { this.#sum = sum } total() { return this.#sum } })()';
const lowered = (minify) => transformSync(PRIVATE, { target: 'es2020', minify }).code;
const withMap = (body) =>
  `const m = new WeakMap(), get = (a, b) => a.get(b), init = (a, b, c) => b.set(a, c); class Account { ${body} }`;

const HIDDEN = {
  esbuild: lowered(false),
  'esbuild, minified': lowered(true),
  tsc: `const __classPrivateFieldGet = () => 5; class Account { total() { return __classPrivateFieldGet(this, 0, 'f') } }`,
  'tsc, minified': withMap(
    'constructor(s) { m.set(this, s) } total() { return ((a) => m.get(a))(this) ?? init(this, m) }',
  ),
  'Babel, minified': withMap('constructor(s) { init(this, m, s) } total() { return get(m, this) }'),
  'Babel, for ES5': withMap('constructor(s) { init(this, m, s) } total() { var t = this; return get(m, t) }'),
  'Babel, with the helper in place': withMap(
    'constructor(s) { init(this, m, s) } total(){var t;return(t=m).get(this)}',
  ),
  'swc, in a subclass for ES5': `const _class_private_field_init = () => {};
    function Account() { var _this = this; _class_private_field_init(_this, 0) }`,
  'a WeakMap by hand': withMap('constructor(s) { m.set(this, { s }) } total() { return m.get(this).s }'),
  'slots behind helpers': withMap('constructor(s) { const me = this; m.set(me, s) } get sum() { return get(m, this) }'),
};

/** Classes that only look as if they hid something. */
const HARMLESS = {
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
  "Babel's loose mode": `const k = '__private_0_s';
    class Account { constructor(s) { Object.defineProperty(this, k, { value: s }) } total() { const me = this; return me[k] } }`,
};

describe.each(everyCopy)('$name', ({ trip }) => {
  test.each(Object.entries(HIDDEN))('state outside the fields is refused: %s', (_, source) => {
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
    expect(trip(job, nameOnly(job)).emit('done')).toBe(false);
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
  test.each(Object.entries(KEYED))('state under %s is refused', (_, source) => {
    const value = account(source);
    expect(failure(() => trip(value, nameOnly(value))).message).toMatch(/Account.*replace its definition/);
  });

  test('a number with other settings does not arrive with the default ones', () => {
    const Precise = Decimal.clone({ precision: 50 });
    expect(failure(() => trip(new Precise(1), nameOnly(new Decimal(0)))).code).toBe('UNSUPPORTED_VALUE');
  });
});

describe('clone', () => {
  test.each(Object.entries(HIDDEN))('refuses state outside the fields: %s', (_, source) => {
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

  test('calls no deprecated getter', () => {
    const warnings: object[] = [];
    const deprecated = (instance) => warnings.push(instance);
    class Old {
      get headers() {
        return deprecated(this);
      }
    }
    clone(new Old());
    expect(warnings).toEqual([]);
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
