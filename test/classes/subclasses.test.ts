import { describe, expect, test } from 'vitest';
import { Codec, decode, defineClass, t } from '../../src/index.ts';
import { memoryPair } from '../channel/memory-link.ts';
import { failure } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { Circle, CircleType } from './shapes/circle.ts';
import { Drawing, DrawingType, ShapeType } from './shapes/shape.ts';
import { Square, SquareType } from './shapes/square.ts';
import { everyFormat, everyWay, fieldsOf, release } from './support.ts';

const types = [ShapeType, DrawingType, CircleType, SquareType];
const drawing = new Drawing([new Circle(1), Object.assign(new Square(3), { colour: 'red' })]);
const orders = (list) =>
  list.length === 0 ? [[]] : list.flatMap((first, i) => orders(list.toSpliced(i, 1)).map((rest) => [first, ...rest]));

describe.each(everyWay)('$name', ({ codec, format, write, read, trip }) => {
  test('an array of a base type holds several subclasses', () => {
    const back = trip(drawing, types);
    assertSame(back, drawing);
    expect(back.shapes.map((shape) => shape.area())).toEqual([Math.PI, 9]);
  });

  test('definitions come in any order, and late', () => {
    const data = write(drawing, types);
    for (const [first, second, ...late] of orders(types)) {
      const both = codec([first, second]);
      for (const type of late) both.add(type);
      assertSame(both.decode(data, { format }), drawing);
      expect(both.encode(drawing, { format })).toEqual(data);
    }
  });

  test('an undefined subclass is refused, with its path and the line that would define it', () => {
    class Ring extends Circle {}
    const error = failure(() => write(new Drawing([new Circle(1), new Ring(2)]), types));
    expect(error).toMatchObject({ code: 'UNKNOWN_CLASS', path: '.shapes[1]' });
    expect(error.message).toContain("defineClass(Ring, { name: 'Ring' })");
  });

  test('data of an undefined subclass is not cut down to its base', () => {
    const error = failure(() => read(write(drawing, types), [ShapeType, DrawingType, CircleType]));
    expect(error).toMatchObject({ code: 'UNKNOWN_CLASS', path: '.shapes[1]' });
    expect(error.message).toContain('geo.Square');
  });

  test("a base's fields and transients apply to its subclasses, also across an undefined class", () => {
    const base = release({ name: 'Base', fields: { id: t.int() }, transient: { cache: () => 'new' } });
    const leaf = release({ name: 'Leaf' }, class extends base.Class {});
    const both = [leaf.type, base.type];
    expect(fieldsOf(trip(leaf.make({ id: 1, own: 2, cache: () => {} }), both))).toEqual({
      id: 1,
      own: 2,
      cache: 'new',
    });
    expect(failure(() => write(leaf.make({ id: 'one' }), both))).toMatchObject({ code: 'TYPE_MISMATCH', path: '.id' });
  });

  test('a base that is defined elsewhere, but not in this codec, does not apply', () => {
    expect(trip(Object.assign(new Circle(1), { colour: 7 }), [CircleType]).colour).toBe(7);
  });

  test('a subclass with `fields` keeps the members of a base that lists none', () => {
    const base = release({ name: 'Base' });
    const leaf = release({ name: 'Leaf', fields: { own: t.int() } }, base.Class);
    const value = leaf.make({ inherited: 1, own: 2 });
    assertSame(trip(value, [base.type, leaf.type]), value);
  });

  test("what a base's `save` made up does not stay on an instance of a plain subclass", () => {
    const base = release({
      name: 'Base',
      save: ({ tags }) => ({ tags: undefined, joined: [...tags].join() }),
      load: (instance, { joined }) => {
        instance.tags = new Set(joined.split(','));
      },
    });
    const leaf = release({ name: 'Leaf' }, base.Class);
    const value = leaf.make({ tags: new Set(['a', 'b']), own: 1 });
    assertSame(trip(value, [base.type, leaf.type]), value);
  });

  test('a derived definition takes the place of its origin', () => {
    const plain = release({ name: 'Job', fields: { id: t.int() } });
    class Rich extends plain.Class {}
    const RichType = plain.type.derive(Rich, { fields: { tries: t.int({ default: 3 }) } });
    const back = read(write(plain.make({ id: 1 }), [plain.type]), [RichType, plain.type]);
    assertSame(back, Object.assign(new Rich(), { id: 1, tries: 3 }));
    assertSame(read(write(back, [RichType]), [plain.type]), plain.make({ id: 1 }));
  });
});

test.each(everyFormat)("hooks run base first, and only the class's own `create`: $name", ({ write, read }) => {
  const calls = [];
  const level = (name, version, Base) => {
    const note = (hook, result) => {
      calls.push(`${hook} ${name}`);
      return result;
    };
    const made = release(
      {
        name,
        version,
        migrate: version > 1 ? { 1: (old) => note('migrate', old) } : {},
        save: () => note('save', { [name]: 1 }),
        create: (state) => note(`create from ${Object.keys(state)}:`, made.make()),
        load: () => note('load'),
      },
      Base,
    );
    return made;
  };
  const [oldBase, base] = [level('base', 1), level('base', 2)];
  const [oldLeaf, leaf] = [level('leaf', 1, oldBase.Class), level('leaf', 2, base.Class)];
  read(write(oldLeaf.make(), [oldLeaf.type, oldBase.type]), [leaf.type, base.type]);
  expect(calls).toEqual([
    'save base',
    'save leaf',
    'migrate base',
    'migrate leaf',
    'create from base,leaf: leaf',
    'load base',
    'load leaf',
  ]);
});

test('two classes with one name are refused, and a refused `add` adds nothing', () => {
  const other = release({ name: 'Other' });
  for (const options of [{ name: 'geo.Circle' }, { name: 'Disc', aliases: ['geo.Circle'] }]) {
    const { type } = release(options);
    expect(failure(() => new Codec({ types: [type, CircleType] })).code).toBe('BAD_DEFINITION');
    const codec = new Codec({ types });
    const error = failure(() => codec.add(other.type, type));
    expect(error).toMatchObject({ code: 'BAD_DEFINITION', message: expect.stringContaining('geo.Circle') });
    expect(failure(() => codec.encode(other.make())).code).toBe('UNKNOWN_CLASS');
    assertSame(codec.clone(drawing), drawing);
  }
});

test('one class with two definitions is refused; one definition twice is not', () => {
  const codec = new Codec({ types: [CircleType, CircleType] }).add(CircleType);
  expect(failure(() => codec.add(defineClass(Circle, { name: 'Disc' }))).code).toBe('BAD_DEFINITION');
});

test('a subclass needs `create` if its base has one, whichever is added first', () => {
  const base = release({ name: 'Base', create: () => base.make() });
  const leaf = release({ name: 'Leaf' }, base.Class);
  for (const [first, second] of orders([base.type, leaf.type])) {
    const codec = new Codec({ types: [first] });
    expect(failure(() => codec.add(second)).code).toBe('BAD_DEFINITION');
  }
});

test('codecs do not affect each other', () => {
  const data = new Codec({ types }).encode(new Circle(1));
  const disc = release({ name: 'geo.Circle' });
  expect(new Codec({ types: [disc.type] }).decode(data)).toBeInstanceOf(disc.Class);
  expect(failure(() => decode(data)).code).toBe('UNKNOWN_CLASS');
});

test('a definition added late reaches a channel that is open', async () => {
  const [sending, receiving] = [new Codec({ types: [CircleType] }), new Codec()];
  const { near, far } = await memoryPair({ codec: sending }, { codec: receiving });
  await near.send(new Circle(1));
  await expect(far.receive()).rejects.toMatchObject({ code: 'UNKNOWN_CLASS' });
  receiving.add(...types);
  await near.send(new Circle(2));
  assertSame(await far.receive(), new Circle(2));
  sending.add(...types);
  await near.send(drawing);
  assertSame(await far.receive(), drawing);
  await near.close();
});
