import { describe, expect, test } from 'vitest';
import { t, UnknownInstance } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { everyFormat, everyWay, release } from './support.ts';

const keep = { unknownClasses: 'keep' };
const base = release({ name: 'Base', version: 3, fields: { size: t.float({ unit: 'm' }) } });
const leaf = release({ name: 'Leaf', version: 2 }, base.Class);
const table = release({ name: 'Table' }, Map);
const oops = release({ name: 'Oops' }, TypeError);
const types = [base, leaf, table, oops].map(({ type }) => type);

const value = leaf.make({ size: 1.5, table: table.make({ label: 'a' }), error: oops.make({ code: 1 }) });
value.table.set(value, [value.table]);

describe.each(everyWay)('$name', ({ codec, format, write, read }) => {
  test('an unknown class is refused by default, with its name, path and the fix', () => {
    const error = failure(() => read(write({ list: [table.make()] }, types)));
    expect(error).toMatchObject({ code: 'UNKNOWN_CLASS', path: '.list[0]' });
    expect(error.message).toMatch(/"Table".*unknownClasses/);
  });

  test("with 'keep' it is an opaque object, which any codec encodes again unchanged", () => {
    const data = write(value, types);
    const kept = read(data, [], keep);
    expect(kept).toBeInstanceOf(UnknownInstance);
    expect(kept.classes).toEqual([
      { name: 'Leaf', version: 2 },
      { name: 'Base', version: 3 },
    ]);
    expect(kept.units).toEqual([['size', 'm']]);
    expect(kept.fields.table.contents.get(kept)[0]).toBe(kept.fields.table);
    expect(write(kept)).toEqual(data);
    expect(codec().encode(codec().clone(kept), { format })).toEqual(data);
  });

  test('a relay may know some of the classes', () => {
    for (const known of [[base.type], [table.type], [base.type, leaf.type]]) {
      assertSame(read(write(read(write(value, types), known, keep), known), types), value);
    }
  });

  test('a kept instance passes for a field of any class', () => {
    const { type, make } = release({ name: 'Holder', fields: { item: t.instance(() => base.Class) } });
    const holder = make({ item: value });
    const kept = read(write(holder, [type, ...types]), [type], keep);
    assertSame(read(write(kept, [type]), [type, ...types]), holder);
  });

  test("'keep' does not excuse a known class of a later version, nor an undefined class on writing", () => {
    const older = release({ name: 'Base' });
    const data = write(base.make({ size: 1 }), types);
    expect(failure(() => read(data, [older.type], keep)).code).toBe('VERSION_TOO_NEW');
    expect(failure(() => write(value, [], keep)).code).toBe('UNKNOWN_CLASS');
  });

  test('a converter carries it into every other format', () => {
    const kept = read(write(value, types), [], keep);
    for (const other of everyFormat) assertSame(other.read(other.write(kept), types), value);
  });
});
