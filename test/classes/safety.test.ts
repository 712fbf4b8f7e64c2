import { describe, expect, test } from 'vitest';
import { defineClass, t } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';
import { everyWay, fieldsOf, release } from './support.ts';

const KEYS = ['__proto__', 'role', 'readOnly', 'constructor', 'toString', '"];x//'];

class Guarded {
  set role(_) {
    throw new Error('The setter ran');
  }
  get readOnly() {
    return 'inherited';
  }
}

const own = (object, key) => Object.getOwnPropertyDescriptor(object, key)?.value;
const each = (value) => Object.fromEntries(KEYS.map((key) => [key, value]));

describe.each(everyWay)('$name', ({ write, read }) => {
  const sender = release({ name: 'A' });
  const sent = (fields) => Object.defineProperties(sender.make(), Object.getOwnPropertyDescriptors(fields));

  describe.each([
    ['no hooks', {}],
    ['`fields`', { fields: each(t.any()) }],
    ['`create`', { createFrom: [], create: () => new Guarded() }],
    ['a migration', { version: 2, migrate: { 1: fieldsOf } }],
    ['a transient', { transient: { cache: () => null } }],
  ])('with %s', (_, options) => {
    const types = [defineClass(Guarded, { name: 'A', ...options })];

    test.each([false, true])('a field changes no prototype and calls no setter (in a cycle: %s)', (cyclic) => {
      const payload = { admin: true };
      const value = sent(each(payload));
      if (cyclic) payload.owner = value;
      const back = read(write(value, [sender.type]), types);
      expect(Object.getPrototypeOf(back)).toBe(Guarded.prototype);
      expect(KEYS.map((key) => own(back, key).admin)).toEqual(KEYS.map(() => true));
      expect([back.admin, {}.admin]).toEqual([undefined, undefined]);
    });
  });

  test('nor does a default', () => {
    const type = defineClass(Guarded, { name: 'A', fields: each(t.any({ default: { admin: true } })) });
    const back = read(write(sender.make(), [sender.type]), [type]);
    expect([Object.getPrototypeOf(back), Object.keys(back)]).toEqual([Guarded.prototype, KEYS]);
  });

  test('nor the state that a hook is given, and `fields` keeps such keys out of it', () => {
    const data = write(sent({ id: 1, ...each({ admin: true }) }), [sender.type]);
    const stateWith = (options) => {
      const { type } = release({ name: 'A', load: (a, state) => Object.assign(a, { state }), ...options });
      return read(data, [type]).state;
    };
    expect(Object.getPrototypeOf(stateWith({}))).toBe(Object.prototype);
    expect(Object.keys(stateWith({ fields: { id: t.int() } }))).toEqual(['id']);
  });

  test('an inherited member does not pass for a field that the data lacks', () => {
    for (const key of ['readOnly', 'toString']) {
      const type = defineClass(Guarded, { name: 'A', fields: { [key]: t.any() } });
      expect(failure(() => read(write(sender.make(), [sender.type]), [type])).code).toBe('TYPE_MISMATCH');
    }
  });

  test('a getter is not run for an optional field that the data lacks', () => {
    class Lazy {
      get note() {
        return this.notes.join();
      }
    }
    const type = defineClass(Lazy, { name: 'A', fields: { note: t.optional(t.string()) } });
    expect(Object.keys(read(write(sender.make(), [sender.type]), [type]))).toEqual([]);
  });

  test.each(['Function', 'Object', 'constructor', '__proto__', 'Guarded'])('the name %s finds no class', (name) => {
    const { type, make } = release({ name });
    const types = [defineClass(Guarded, { name: 'A' })];
    expect(failure(() => read(write(make(), [type]), types)).code).toBe('UNKNOWN_CLASS');
  });

  test('the bases that data names run no hooks', () => {
    const oldBase = release({ name: 'Admin' });
    const old = release({ name: 'A' }, oldBase.Class);
    const never = () => expect.unreachable();
    const admin = release({ name: 'Admin', version: 2, migrate: { 1: never }, create: never, load: never });
    const back = read(write(old.make(), [old.type, oldBase.type]), [sender.type, admin.type]);
    expect(Object.getPrototypeOf(back)).toBe(sender.Class.prototype);
  });

  test.each(['length', '0'])('a field named %s cannot reach into a subclass of Array', (key) => {
    const { type } = release({ name: 'A' }, Array);
    expect(failure(() => read(write(sender.make({ [key]: 1e9 }), [sender.type]), [type])).code).toBe('TYPE_MISMATCH');
  });
});
