// The rows of the table in docs/classes.md.
import { describe, expect, test } from 'vitest';
import { t } from '../../src/index.ts';
import { failure, range } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { everyFormat, everyWay, fieldsOf, release } from './support.ts';

const int = t.int();

/** One release of a class and its bases, from the options of each, base first. */
function program(...levels) {
  const releases = [];
  for (const options of levels) releases.push(release({ name: 'A', ...options }, releases.at(-1)?.Class));
  return { ...releases.at(-1), types: releases.map(({ type }) => type) };
}

const rename =
  (from, to) =>
  ({ [from]: value, ...rest }) => ({ ...rest, [to]: value });

describe.each(everyWay)('$name', ({ write, read }) => {
  /** The fields that `reader` makes of an instance that `writer` saved. */
  const across = (writer, reader, fields) => {
    const back = read(write(writer.make(fields), writer.types), reader.types);
    expect(Object.getPrototypeOf(back)).toBe(reader.Class.prototype);
    return fieldsOf(back);
  };
  const refusal = (...args) => failure(() => across(...args));

  test('add a field', () => {
    const old = program({ fields: { a: int } });
    const next = program({ fields: { a: int, b: t.int({ default: 7 }), c: t.optional(int) } });
    expect(across(old, next, { a: 1 })).toStrictEqual({ a: 1, b: 7 });
    expect(across(next, old, { a: 1, b: 2, c: 3 })).toEqual({ a: 1 });
  });

  test('remove a field', () => {
    const [old, next] = [program({ fields: { a: int, b: int } }), program({ fields: { a: int } })];
    expect(across(old, next, { a: 1, b: 2 })).toEqual({ a: 1 });
    expect(refusal(next, old, { a: 1 })).toMatchObject({ code: 'TYPE_MISMATCH', path: '.b' });
  });

  test('remove a field, and the class that it held', () => {
    const [old, gone] = [program({}), release({ name: 'Gone' })];
    const a = old.make({ a: 1 });
    a.b = [gone.make({ owner: a })];
    const data = write(a, [old.type, gone.type]);
    expect(fieldsOf(read(data, program({ fields: { a: int } }).types))).toEqual({ a: 1 });
  });

  test('an object that was first written in a skipped field is still there for other fields', () => {
    const [old, part] = [program({}), release({ name: 'Part', create: (state) => part.make(state) })];
    const shared = part.make({ id: 1 });
    const data = write(old.make({ dropped: [shared], kept: shared }), [old.type, part.type]);
    const next = program({ fields: { kept: t.instance(() => part.Class) } });
    assertSame(read(data, [next.type, part.type]), next.make({ kept: shared }));
  });

  test('without `fields`, a reader takes the fields that the data has', () => {
    expect(across(program({ fields: { a: int, b: int } }), program({}), { a: 1, b: 2 })).toEqual({ a: 1, b: 2 });
  });

  test('reorder fields', () => {
    const [old, next] = [program({ fields: { a: int, b: int } }), program({ fields: { b: int, a: int } })];
    expect(across(old, next, { a: 1, b: 2 })).toEqual({ a: 1, b: 2 });
    expect(across(next, old, { a: 1, b: 2 })).toEqual({ a: 1, b: 2 });
  });

  test('widen a type', () => {
    const [old, next] = [program({ fields: { a: int } }), program({ fields: { a: t.float() } })];
    expect([across(old, next, { a: 1 }), across(next, old, { a: 1 })]).toEqual([{ a: 1 }, { a: 1 }]);
    expect(refusal(next, old, { a: 1.5 }).code).toBe('TYPE_MISMATCH');
  });

  test('rename a field', () => {
    const old = program({ fields: { a: int } });
    const next = program({ version: 2, migrate: { 1: rename('a', 'b') }, fields: { b: int } });
    expect(across(old, next, { a: 1 })).toEqual({ b: 1 });
    expect(across(next, next, { b: 1 })).toEqual({ b: 1 });
    const error = refusal(next, old, { b: 1 });
    expect(error).toMatchObject({ code: 'VERSION_TOO_NEW', path: '' });
    expect(error.message).toMatch(/version 2 of "A".*version 1/);
  });

  test('migrations chain from the version of the data', () => {
    const step = (from) => (old) => ({ steps: [...old.steps, from] });
    const next = program({ version: 4, migrate: { 3: step(3), 1: step(1), 2: step(2) } });
    const from = (version) => across(program({ version }), next, { steps: [] }).steps;
    expect([1, 2, 3, 4].map(from)).toEqual([[1, 2, 3], [2, 3], [3], []]);
  });

  test('a gap in the migrations is an error only for data that needs the step', () => {
    const next = program({ version: 4, migrate: { 1: fieldsOf, 3: fieldsOf } });
    expect(across(program({ version: 3 }), next, { a: 1 })).toEqual({ a: 1 });
    const error = refusal(program({}), next, {});
    expect(error.code).toBe('BAD_DEFINITION');
    expect(error.message).toMatch(/"A".*no migration from version 2 to 3/);
  });

  test('what a migration gives is filtered, completed and checked, and never written to', () => {
    const giving = (state) =>
      program({ version: 2, migrate: { 1: () => Object.freeze(state) }, fields: { a: int, b: t.int({ default: 2 }) } });
    expect(across(program({}), giving({ a: 1, c: 3 }), {})).toEqual({ a: 1, b: 2 });
    expect(refusal(program({}), giving({ a: 'x' }), {})).toMatchObject({ code: 'TYPE_MISMATCH', path: '.a' });
  });

  test('a migration is given its members already migrated', () => {
    const [old, oldPart] = [program({}), release({ name: 'Part' })];
    const part = release({ name: 'Part', version: 2, migrate: { 1: rename('cm', 'size') } });
    const next = program({ version: 2, migrate: { 1: ({ part }) => ({ size: part.size }) } });
    const data = write(old.make({ part: oldPart.make({ cm: 5 }) }), [old.type, oldPart.type]);
    expect(fieldsOf(read(data, [next.type, part.type]))).toEqual({ size: 5 });
  });

  test('rename a class', () => {
    const [old, next] = [program({}), program({ name: 'B', aliases: ['A'] })];
    expect(across(old, next, { a: 1 })).toEqual({ a: 1 });
    expect(refusal(next, old, {}).code).toBe('UNKNOWN_CLASS');
  });

  test('put another class in its place', () => {
    const next = program({ name: 'B', aliases: ['A'], version: 3, migrate: { 2: rename('a', 'b') } });
    expect(across(program({ version: 2 }), next, { a: 1 })).toEqual({ b: 1 });
  });

  test('fold a subclass into its base', () => {
    const old = program({ name: 'Base', version: 2 }, { version: 5 });
    expect(across(old, program({ name: 'Base', version: 2, aliases: ['A'] }), { a: 1 })).toEqual({ a: 1 });
  });

  test('change a base apart from its subclasses', () => {
    const leaf = { version: 5, fields: { own: int } };
    const old = program({ name: 'Base', fields: { a: int } }, leaf);
    const next = program({ name: 'Base', version: 2, migrate: { 1: rename('a', 'b') }, fields: { b: int } }, leaf);
    expect(across(old, next, { a: 1, own: 2 })).toEqual({ b: 1, own: 2 });
    expect(refusal(next, old, { b: 1, own: 2 })).toMatchObject({
      code: 'VERSION_TOO_NEW',
      message: expect.stringContaining('"Base"'),
    });
  });

  test('rename a base, and migrate it', () => {
    const next = program({ name: 'Root', aliases: ['Base'], version: 2, migrate: { 1: rename('a', 'b') } }, {});
    expect(across(program({ name: 'Base' }, {}), next, { a: 1 })).toEqual({ b: 1 });
  });

  test('move a field up or down', () => {
    const low = program({ name: 'Base', fields: {} }, { fields: { a: int } });
    const high = program({ name: 'Base', fields: { a: int } }, { fields: {} });
    expect([across(low, high, { a: 1 }), across(high, low, { a: 1 })]).toEqual([{ a: 1 }, { a: 1 }]);
  });

  test('add or remove a base, which runs no migration for data that does not mention it', () => {
    const alone = program({ fields: { a: int, b: int } });
    const base = { name: 'Base', version: 2, migrate: { 1: () => expect.unreachable() } };
    const based = program({ ...base, fields: { a: int, c: t.int({ default: 3 }) } }, { fields: { b: int } });
    expect(across(alone, based, { a: 1, b: 2 })).toEqual({ a: 1, b: 2, c: 3 });
    expect(across(based, alone, { a: 1, b: 2, c: 4 })).toEqual({ a: 1, b: 2 });
  });

  test.each([
    ['no hooks', () => ({})],
    ['`create`', (make) => ({ createFrom: ['id'], create: make })],
    ['`create` and `load`', (make) => ({ createFrom: ['id'], create: make, load: Object.assign })],
  ])('a cycle runs through migrated objects with %s, and a migration may move placeholders', (_, hooksOf) => {
    const old = program({});
    const [a, b] = [old.make({ id: 1, tags: [] }), old.make({ id: 2, tags: [] })];
    [a.peer, b.peer] = [b, a];
    const moved = ({ id, tags, peer }) => {
      tags.push(peer);
      return { id, tags, links: { all: [peer], byPeer: new Map([[peer, new Set([peer])]]) } };
    };
    const next = program({ version: 2, migrate: { 1: moved }, ...hooksOf((state) => next.make(state)) });
    const [c, d] = [next.make(), next.make()];
    Object.assign(c, moved({ id: 1, tags: [], peer: d }));
    Object.assign(d, moved({ id: 2, tags: [], peer: c }));
    assertSame(read(write(a, old.types), next.types), c);
  });

  test('a migration in a cycle may wrap a placeholder in an instance of its own making', () => {
    const [old, edge] = [program({}), release({ name: 'Edge' })];
    const a = old.make();
    a.peer = a;
    const migrate = { 1: ({ peer }) => ({ edge: edge.make({ to: peer }) }) };
    const next = program({ version: 2, migrate, createFrom: [], create: () => next.make() });
    const back = read(write(a, old.types), [next.type, edge.type]);
    expect(back.edge.to).toBe(back);
  });

  test('or hand it to an instance that is already finished', () => {
    const [old, part] = [program({}), release({ name: 'Part', load: Object.assign })];
    const a = old.make({ part: part.make({ owners: [] }) });
    a.self = a;
    const handOver = ({ part, self }) => {
      part.owners.push(self);
      return { part: Object.assign(part, { owner: self }) };
    };
    const next = program({ version: 2, migrate: { 1: handOver }, createFrom: [], create: () => next.make() });
    const back = read(write(a, [old.type, part.type]), [next.type, part.type]);
    expect([back.part.owner === back, back.part.owners[0] === back]).toEqual([true, true]);
  });
});

describe.each(everyFormat)('$name', ({ write, read }) => {
  test.each([2, 500])('%i cycles that share a list may each move a placeholder into it', (count) => {
    const old = program({});
    const everyone = [];
    const loops = range(count, () => old.make({ everyone })).map((self) => Object.assign(self, { self }));
    const enrol = ({ everyone, self }) => {
      everyone.push(self);
      return { everyone };
    };
    const next = program({ version: 2, migrate: { 1: enrol }, createFrom: [], create: () => next.make() });
    const back = read(write(loops, old.types), next.types);
    expect(back[0].everyone.map((member) => back.indexOf(member))).toEqual(range(count));
  });
});
