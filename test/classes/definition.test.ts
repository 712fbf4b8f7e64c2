import { expect, test } from 'vitest';
import { Codec, defineClass, t } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';
import { release } from './support.ts';

class Plain {}
const name = 'A';
const create = () => new Plain();

test('name, version and fields can be read', () => {
  const type = defineClass(Plain, { name, version: 2, fields: { range: t.float({ unit: 'm' }) } });
  expect(type).toMatchObject({ name, version: 2, fields: { range: { kind: 'float', unit: 'm' } } });
  expect(defineClass(Plain, { name })).toMatchObject({ version: 1, fields: undefined });
});

test('defining a class leaves it as it was', () => {
  const Frozen = Object.freeze(class {});
  Object.freeze(Frozen.prototype);
  expect(new Codec({ types: [defineClass(Frozen, { name })] }).clone(new Frozen())).toBeInstanceOf(Frozen);
});

test('later changes to the options do not reach the definition', () => {
  const options = {
    name,
    aliases: ['Old'],
    version: 2,
    migrate: { 1: (old) => old },
    transient: { cache: () => 1 },
    createFrom: ['id'],
    create: ({ id }) => Object.assign(new Plain(), { given: id }),
  };
  const type = defineClass(Plain, options);
  options.aliases.pop();
  options.createFrom.pop();
  delete options.migrate[1];
  delete options.transient.cache;
  const old = release({ name: 'Old' });
  const data = new Codec({ types: [old.type] }).encode(old.make({ id: 5 }));
  expect({ ...new Codec({ types: [type] }).decode(data) }).toEqual({ given: 5, cache: 1 });
});

test.each([
  [undefined, 'name'],
  [{ name: '' }, 'name'],
  [{ name, feilds: {} }, 'feilds'],
  [{ name, aliases: 'B' }, 'aliases'],
  [{ name, version: 0 }, 'version'],
  [{ name, version: 1.5 }, 'version'],
  [{ name, migrate: { 1: create } }, 'migrate'],
  [{ name, version: 2, migrate: { 1: {} } }, 'migrate'],
  [{ name, fields: ['id'] }, 'fields'],
  [{ name, fields: { id: t.int } }, 'fields'],
  [{ name, transient: ['timer'] }, 'transient'],
  [{ name, transient: { id: create }, fields: { id: t.int() } }, 'transient'],
  [{ name, load: true }, 'load'],
  [{ name, load: async () => {} }, '`load` cannot be async'],
  [{ name, version: 2, migrate: { 1: async (old) => old } }, '`migrate` cannot be async'],
  [{ name, createFrom: ['id'] }, 'create'],
  [{ name, createFrom: 'id', create }, 'createFrom'],
])('the options %j are refused at once, naming %s', (options, word) => {
  const error = failure(() => defineClass(Plain, options));
  expect(error).toMatchObject({ code: 'BAD_DEFINITION', message: expect.stringContaining(word) });
});

test.each([
  ['an instance', () => defineClass(new Plain(), { name })],
  ['a built-in', () => defineClass(Map, { name })],
  ['a subclass of a host class without `create`', () => defineClass(class extends EventTarget {}, { name })],
  ['a class in place of its definition', () => new Codec({ types: [Plain] })],
  ['a derived class that is no subclass', () => defineClass(Plain, { name }).derive(class {})],
  ['a default that does not fit', () => t.int({ default: 'one' })],
  ['a default whose items do not fit', () => codecWith({ fields: { list: t.array(t.int(), { default: ['a'] }) } })],
  ['`createFrom` beyond `fields`', () => codecWith({ fields: {}, createFrom: ['id'], create })],
  ['a misspelt option of a type', () => t.int({ units: 'm' })],
  ['a builder without its parentheses', () => t.array(t.int)],
  ['an empty enum', () => t.enum([])],
  ['an empty union', () => t.union()],
  ['a class in place of its function', () => t.instance(Plain)],
  ['a typed array that is none', () => t.typedArray(Array)],
])('%s is BAD_DEFINITION', (_, action) => {
  expect(failure(action).code).toBe('BAD_DEFINITION');
});

function codecWith(options) {
  return new Codec({ types: [defineClass(Plain, { name, ...options })] });
}

// As text, so that no compiler rewrites them.
const classFrom = (source) => new Function(`return ${source}`)();

test.each([
  'class { #a }',
  'class{x=1;#a=2}',
  'class { #run() {} }',
  'class { get #a() {} }',
  'class { static #a; #b }',
  'class { static\n#a\n#b }',
  'class { static = 1; #b }',
  'class { a = /[/}]/; #b }',
  'class { a = 1.\n#b }',
  'class { a() { if (this) /[{]/.test(this); } #b }',
  'class { a(i) { return i++ / 2; } #b; c = 1 / 2 }',
  'class { a(o) { return o.in / 2; } #b; c = 1 / 2 }',
  'class { a = `$\u007b{ b: `}` }}`; #b }',
  'class extends (class { #a }) {}',
])('%j has #private members, so it needs `create`', (source) => {
  const Class = classFrom(source);
  const error = failure(() => defineClass(Class, { name }));
  expect(error).toMatchObject({ code: 'BAD_DEFINITION', message: expect.stringMatching(/#private.*`create`/) });
  expect(defineClass(Class, { name, create: () => new Class() }).name).toBe(name);
});

test.each([
  'class { static #a; static async *#b() {} }',
  'class { a = "#b"; c = `#d`; e = /#f/ /* #g */ }',
  'class { a = `$\u007b/#b/}#c` }',
  'class { static #a; b = this.constructor.#a }',
  'class { static #a; static has = (it) => #a in it }',
  'class { inner = class { #a } }',
])('%j has none', (source) => {
  expect(defineClass(classFrom(source), { name }).name).toBe(name);
});
