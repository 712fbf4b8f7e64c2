import { describe, expect, test } from 'vitest';
import { Codec, defineClass, t } from '../../src/index.ts';
import { failure, range } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { everyFormat, everyWay, fieldsOf, release } from './support.ts';

class Person {
  #name;
  #friend;
  constructor(name, friend = null) {
    this.#name = name;
    this.#friend = friend;
  }
  get name() {
    return this.#name;
  }
  get friend() {
    return this.#friend;
  }
  befriend(friend) {
    this.#friend = friend;
  }
}

const person = { name: 'Person', fields: { name: t.string(), friend: t.nullable(t.instance(() => Person)) } };
const PersonType = defineClass(Person, {
  ...person,
  createFrom: ['name'],
  create: ({ name }) => new Person(name),
  load: (self, { friend }) => self.befriend(friend),
});
const NeedyPersonType = defineClass(Person, { ...person, create: ({ name, friend }) => new Person(name, friend) });

function friends() {
  const ann = new Person('Ann');
  ann.befriend(new Person('Bo', ann));
  return ann;
}

class Link {
  constructor(value, next) {
    Object.freeze(Object.assign(this, { value, next }));
  }
}
const LinkType = defineClass(Link, { name: 'Link', create: ({ value, next }) => new Link(value, next) });

class Child {
  #parent;
  constructor(parent) {
    if (!(parent instanceof Parent)) throw new Error('A child needs its parent');
    this.#parent = parent;
  }
  get parent() {
    return this.#parent;
  }
}
class Parent {
  surname = 'Li';
  children = [new Child(this), new Child(this)];
}
const ChildType = defineClass(Child, {
  name: 'Child',
  save: ({ parent }) => ({ parent }),
  create: ({ parent }) => new Child(parent),
});

describe.each(everyWay)('$name', ({ write, read, trip }) => {
  test('without `create`, no constructor runs', () => {
    let made = 0;
    class Counted {
      serial = ++made;
    }
    const back = trip(new Counted(), [defineClass(Counted, { name: 'Counted' })]);
    expect([back.constructor, back.serial, made]).toEqual([Counted, 1, 1]);
  });

  test('constructor arguments and #private fields, in a cycle', () => {
    const ann = trip(friends(), [PersonType]);
    expect([ann.name, ann.friend.name, Object.keys(ann)]).toEqual(['Ann', 'Bo', []]);
    expect(ann.friend.friend).toBe(ann);
  });

  test('an instance may refer to itself', () => {
    const loner = new Person('Cy');
    loner.befriend(loner);
    const back = trip(loner, [PersonType]);
    expect(back.friend).toBe(back);
  });

  test('a frozen value object stays frozen and shared', () => {
    const link = new Link(1, null);
    const value = [link, new Map([[link, new Set([link])]])];
    const back = trip(value, [LinkType]);
    assertSame(back, value);
    expect(Object.isFrozen(back[0])).toBe(true);
  });

  test('a frozen instance that `create` leaves short is refused', () => {
    const type = defineClass(Link, { name: 'Link', createFrom: ['value'], create: ({ value }) => new Link(value) });
    const error = failure(() => trip([new Link(1, 2)], [type]));
    expect(error).toMatchObject({ code: 'HOOK_FAILED', path: '[0]', message: expect.stringContaining('frozen') });
  });

  test('`create` is given what `createFrom` names, and the rest is set afterwards', () => {
    const { type, make } = release({ name: 'A', createFrom: ['id'], create: (given) => make({ given }) });
    expect(fieldsOf(trip(make({ id: 1, rest: 2 }), [type]))).toEqual({ given: { id: 1 }, rest: 2 });
  });

  test('`create` may return an instance that already exists', () => {
    const { type, make } = release({ name: 'Unit', create: () => metre });
    const metre = make();
    expect(trip([make(), make()], [type]).map((unit) => unit === metre)).toEqual([true, true]);
  });

  describe.each([
    ['no hooks', {}],
    ['`fields`', { fields: { surname: t.string(), children: t.array(t.instance(() => Child)) } }],
    ['`create`', { createFrom: [], create: () => new Parent() }],
    ['`load`', { load: Object.assign }],
  ])('`new Child(parent)`, where the parent has %s', (_, options) => {
    const types = [ChildType, defineClass(Parent, { name: 'Parent', ...options })];
    test.each([
      ['parent', (parent) => parent, (root) => root],
      ['child', (parent) => parent.children[1], (root) => root.parent],
      ['list', (parent) => parent.children, (root) => root[0].parent],
    ])('works with the %s as the root', (_, rootOf, parentOf) => {
      const root = trip(rootOf(new Parent()), types);
      const parent = parentOf(root);
      assertSame(parent, new Parent());
      expect(rootOf(parent)).toBe(root);
      expect(parent.children.map((child) => child.parent === parent)).toEqual([true, true]);
    });
  });

  test('in a cycle, `create` is given complete containers, which it may copy', () => {
    const member = release({ name: 'Member', createFrom: [], create: () => member.make() });
    const team = release({
      name: 'Team',
      create: ({ roster }) => team.make({ roster: { byName: new Map(roster.byName), all: [...roster.all] } }),
    });
    const ann = member.make();
    ann.team = team.make({ roster: { byName: new Map([['ann', ann]]), all: [ann] } });
    for (const root of [ann, ann.team]) assertSame(trip(root, [member.type, team.type]), root);
  });

  test('an instance that needs itself is refused when it is written', () => {
    const { type, make } = release({ name: 'A', createFrom: ['list'], create: (state) => make(state) });
    const a = make();
    a.list = [a];
    const error = failure(() => write({ a }, [type]));
    expect(error).toMatchObject({ code: 'CYCLE_IN_CREATE', path: '.a' });
    expect(error.message).toMatch(/createFrom.*load/);
  });

  test('so are two that need each other, and data of them once the definition has changed', () => {
    const expected = { code: 'CYCLE_IN_CREATE', path: expect.stringMatching(/^\[0\](\.friend)?$/) };
    expect(failure(() => write([friends()], [NeedyPersonType]))).toMatchObject(expected);
    expect(failure(() => read(write([friends()], [PersonType]), [NeedyPersonType]))).toMatchObject(expected);
  });

  test('without references, `create` runs for each copy', () => {
    const link = new Link(1, null);
    assertSame(trip([link, link], [LinkType], { references: false }), [new Link(1, null), new Link(1, null)]);
  });
});

// More than a recursive writer or reader could hold on the stack.
const LONG = 10_000;

describe.each(everyFormat)('$name', ({ trip }) => {
  test('a long chain of frozen objects', () => {
    const chain = range(LONG).reduce((next, i) => new Link(i, next), null);
    let left = LONG;
    for (let link = trip(chain, [LinkType]); Object.isFrozen(link) && link?.value === left - 1; link = link.next)
      left--;
    expect(left).toBe(0);
  });

  test('a long ring of objects with #private fields', () => {
    const last = new Person('0');
    const first = range(LONG - 1).reduce((friend, i) => new Person(`${i + 1}`, friend), last);
    last.befriend(first);
    const back = trip(first, [PersonType]);
    let at = back;
    for (let left = LONG; left > 0 && at.name === `${left - 1}`; left--) at = at.friend;
    expect([back.friend.name, at === back]).toEqual([`${LONG - 2}`, true]);
  });
});

test('`clone` uses the definitions, also in a cycle', () => {
  const original = friends();
  const ann = new Codec({ types: [PersonType] }).clone(original);
  expect([ann === original, ann.friend.name, ann.friend.friend === ann]).toEqual([false, 'Bo', true]);
});
