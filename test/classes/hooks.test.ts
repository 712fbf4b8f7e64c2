import { Socket } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { defineClass, t } from '../../src/index.ts';
import { failure, HOT, range } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { everyFormat, everyWay, fieldsOf, release } from './support.ts';

class Index {
  byLength = new Map();
  add(word) {
    this.byLength.set(word.length, [...(this.byLength.get(word.length) ?? []), word]);
    return this;
  }
}
const IndexType = defineClass(Index, {
  name: 'Index',
  save: ({ byLength }) => ({ words: [...byLength.values()].flat() }),
  load: (index, { words }) => {
    index.byLength = new Map();
    for (const word of words) index.add(word);
  },
});

const cause = new Error('no');
const fail = () => {
  throw cause;
};

describe.each(everyWay)('$name', ({ write, read, trip }) => {
  test('an index is saved as its keys, and rebuilt', () => {
    const index = new Index().add('to').add('be').add('not');
    const data = write(index, [IndexType]);
    expect(read(data, [], { unknownClasses: 'keep' }).fields).toEqual({ words: ['to', 'be', 'not'] });
    assertSame(read(data, [IndexType]), index);
  });

  test.each([0, 140])('`load` sees complete objects: shared, in cycles of their own, %i levels down', (depth) => {
    const { type, make } = release({
      name: 'Summary',
      load: (summary, { source }) => {
        let inner = source;
        while (Array.isArray(inner)) [inner] = inner;
        summary.seen = inner.self.indexes.get('en').byLength.get(2);
      },
    });
    const library = { indexes: new Map([['en', new Index().add('to')]]) };
    library.self = library;
    const summary = make({ source: range(depth).reduce((inner) => [inner], library) });
    expect(trip([summary, library], [type, IndexType])[0].seen).toEqual(['to']);
    expect(trip([library, summary], [type, IndexType])[1].seen).toEqual(['to']);
  });

  test.each([
    ['an object', () => ({}), (holder, item) => Object.assign(holder, { item, last: 'last' })],
    ['an array', () => [], (holder, item) => holder.push(item, 'last')],
    ['a Map', () => new Map(), (holder, item) => holder.set(1, item).set(2, 'last')],
    ['a Set', () => new Set(), (holder, item) => holder.add(item).add('last')],
  ])('`load` waits for the rest of %s that holds the instance', (_, empty, fill) => {
    const lastOf = (holder) => holder.last ?? [...(holder.values?.() ?? [])].at(-1);
    const { type, make } = release({ name: 'A', load: (a, { holder }) => Object.assign(a, { seen: lastOf(holder) }) });
    const [holder, shared] = [empty(), {}];
    const a = make({ holder });
    fill(holder, [[a]]);
    expect(trip([shared, shared, holder, a], [type])[3].seen).toBe('last');
  });

  test('in a cycle, `load` runs from the leaves up, after every default field is set', () => {
    const owner = release({ name: 'Owner' });
    const { type, make } = release({
      name: 'Folder',
      load: (folder, state) => {
        const total = state.folders.reduce((sum, { total }) => sum + total, state.size);
        Object.assign(folder, state, { total, ownerName: state.owner.name });
      },
    });
    const ann = owner.make({ name: 'Ann' });
    const folder = (size, ...folders) => make({ size, folders, owner: ann });
    ann.home = folder(1, folder(2, folder(4)), folder(8));
    expect(trip(ann, [type, owner.type]).home).toMatchObject({ total: 15, ownerName: 'Ann' });
  });

  test.each([
    ['timer', () => setTimeout(() => {}, 60_000), clearTimeout],
    ['connection', () => new Socket(), (socket) => socket.destroy()],
    ['callback', () => () => {}, () => {}],
  ])('a %s is transient, or else the error names it', (member, open, close) => {
    const resource = open();
    onTestFinished(() => close(resource));
    const { Class, type, make } = release({ name: 'Poller', transient: { [member]: ({ url }) => `new for ${url}` } });
    const poller = make({ url: 'a', [member]: resource });
    const data = write(poller, [type]);
    expect(read(data, [], { unknownClasses: 'keep' }).fields).toEqual({ url: 'a' });
    expect(fieldsOf(read(data, [type]))).toEqual({ url: 'a', [member]: 'new for a' });

    const error = failure(() => write([poller], [defineClass(Class, { name: 'Poller' })]));
    expect(error.path).toBe(`[0].${member}`);
    expect(error.message).toContain(`[0].${member}`);
    expect(error.message).toContain('transient');
  });

  test('each instance gets its own transient, before `load`, whatever the data says', () => {
    const old = release({ name: 'A' });
    const { type } = release({ name: 'A', transient: { log: () => [] }, load: (a, state) => a.log.push(state) });
    const back = read(write([old.make({ id: 1, log: 'stale' }), old.make({ id: 2 })], [old.type]), [type]);
    expect(back.map(({ log }) => log)).toEqual([[{ id: 1 }], [{ id: 2 }]]);
  });

  describe.each([
    ['alone', () => null],
    ['in a cycle', (root) => root],
  ])('%s', (_, ownerOf) => {
    const old = release({ name: 'A' });
    const root = { list: [0, old.make()] };
    root.list[1].owner = ownerOf(root);

    test.each([
      ['a migration', { version: 2, migrate: { 1: fail } }, ''],
      ['`create`', { createFrom: [], create: fail }, ''],
      ['`load`', { load: fail }, ''],
      ['a transient', { transient: { timer: fail } }, '.timer'],
      ['a default', { fields: { owner: t.any(), added: t.int({ default: fail }) } }, '.added'],
    ])('%s that throws is HOOK_FAILED, with path and cause', (_, options, suffix) => {
      const error = failure(() => read(write(root, [old.type]), [release({ name: 'A', ...options }).type]));
      expect(error).toMatchObject({ code: 'HOOK_FAILED', path: `.list[1]${suffix}` });
      expect(error.cause).toBe(cause);
    });

    test('so is a `save` that throws', () => {
      const error = failure(() => write(root, [defineClass(old.Class, { name: 'A', save: fail })]));
      expect(error).toMatchObject({ code: 'HOOK_FAILED', path: '.list[1]' });
      expect(error.cause).toBe(cause);
    });

    test.each([
      ['`save` gives no state', { save: () => 5 }],
      ['`save` gives a promise', { save: () => Promise.resolve({}) }],
      ['`create` gives another class', { createFrom: [], create: () => ({}) }],
      ['`create` gives a promise', { createFrom: [], create: () => Promise.resolve(old.make()) }],
    ])('it is HOOK_FAILED if %s', (_, options) => {
      const error = failure(() => trip(root, [defineClass(old.Class, { name: 'A', ...options })]));
      expect(error).toMatchObject({ code: 'HOOK_FAILED', path: '.list[1]' });
    });

    test.each([
      ['nothing', () => {}],
      ['a promise', () => Promise.resolve({})],
    ])('it is HOOK_FAILED if a migration gives %s', (_, step) => {
      const { type } = release({ name: 'A', version: 2, migrate: { 1: step } });
      expect(failure(() => read(write(root, [old.type]), [type]))).toMatchObject({
        code: 'HOOK_FAILED',
        path: '.list[1]',
      });
    });
  });

  test('a failure in what `save` gave has the path through the state', () => {
    const { type, make } = release({ name: 'A', save: () => ({ made: [() => {}] }) });
    expect(failure(() => write({ a: make() }, [type]))).toMatchObject({
      code: 'UNSUPPORTED_VALUE',
      path: '.a.made[0]',
    });
  });
});

describe.each(everyFormat)('$name', ({ codec, format, trip }) => {
  test('each hook runs once for each instance, shared or not', () => {
    const hooks = { save: vi.fn(fieldsOf), create: vi.fn(() => make()), load: vi.fn() };
    const { type, make } = release({ name: 'A', createFrom: [], ...hooks });
    const all = range(HOT, () => make());
    all[7].all = all;
    trip([all, ...all], [type]);
    for (const hook of Object.values(hooks)) expect(hook).toHaveBeenCalledTimes(HOT);
  });

  test.each(['save', 'create', 'load'])('the codec is usable after `%s` threw late in a message', (hook) => {
    const hooks = { save: fieldsOf, create: (state) => make(state), load: () => {} };
    const { type, make } = release({ name: 'A', ...hooks, [hook]: (it) => (it.bad ? fail() : hooks[hook](it)) });
    const both = codec([type]);
    const again = (value) => both.decode(both.encode(value, { format }), { format });
    const good = range(HOT, () => make({ bad: false }));
    const error = failure(() => again([...good, make({ bad: true }), make({ bad: true })]));
    expect(error).toMatchObject({ code: 'HOOK_FAILED', path: `[${HOT}]`, cause });
    assertSame(again(good), good);
  });

  test('a hook may use the codec that called it', () => {
    const { type, make } = release({
      name: 'Envelope',
      save: ({ letter }) => ({ sealed: both.encode(letter, { format }) }),
      create: ({ sealed }) => make({ letter: both.decode(sealed, { format }) }),
    });
    const both = codec([type]);
    const nested = range(4).reduce((letter) => make({ letter }), 'hello');
    assertSame(both.decode(both.encode(nested, { format }), { format }), nested);
  });
});
