import { Op } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { channelPair, clone, defineClass, t } from '../../src/index.ts';
import { everyWay } from '../classes/support.ts';
import { HOT, range } from '../support/codecs.ts';
import { everyCopy } from './support.ts';

const mixed = () => ({ active: true, [Op.or]: [{ age: { [Op.gt]: 17 } }, { vip: true }] });

describe.each(everyCopy)('$name', ({ trip }) => {
  test('an object that has no other keys keeps them', () => {
    const where = { [Op.or]: [{ age: { [Op.gt]: 17 } }] };
    expect(trip(where)).toStrictEqual(where);
    const bare = trip(Object.assign(Object.create(null), where));
    expect([Object.getPrototypeOf(bare), { ...bare }]).toEqual([null, where]);
  });

  test('with `symbolKeys` every object does, also after many of its shape without them', () => {
    const value = [...range(HOT, () => ({ active: false })), mixed(), { '@@symbols': 1, [Op.not]: 2 }];
    expect(trip(value, [], { symbolKeys: true })).toStrictEqual(value);
  });

  test('they may hold the object itself, and belong to an instance', () => {
    class Query {
      limit = 5;
    }
    const query = new Query();
    query[Op.and] = [query];
    const back = trip(query, [defineClass(Query, { name: 'Query' })], { symbolKeys: true });
    expect([back instanceof Query, back.limit, back[Op.and][0] === back]).toEqual([true, 5, true]);
    const closed = [defineClass(Query, { name: 'Query', fields: { limit: t.int() } })];
    expect(Reflect.ownKeys(trip(query, closed, { symbolKeys: true }))).toEqual(['limit']);
  });
});

test.each(everyWay)('$name leaves out unique symbols, hidden keys and methods', ({ trip }) => {
  const value = { [Symbol('own')]: 1, [Symbol.for('nodejs.util.inspect.custom')]: () => '', [Op.eq]: 2 };
  Object.defineProperty(value, Op.ne, { value: 3 });
  expect(Reflect.ownKeys(trip(value))).toEqual([Op.eq]);
});

test.each(everyWay)('$name gives none to a class that lists its fields', ({ write, read }) => {
  class Query {
    limit = 5;
    [Op.or] = [];
  }
  const data = write(new Query(), [defineClass(Query, { name: 'Query' })], { symbolKeys: true });
  const closed = defineClass(Query, { name: 'Query', fields: { limit: t.int() } });
  expect(Reflect.ownKeys(read(data, [closed]))).toEqual(['limit']);
});

test('clone keeps every enumerable symbol key, and shares what it cannot copy', () => {
  const [own, done, method] = [Symbol('own'), Promise.resolve(), () => 1];
  for (const holder of [{ a: 1 }, new (class Thing {})(), new Map(), new Set(), new Error('e')]) {
    const copy = clone(Object.assign(holder, { [own]: [1], [Op.eq]: done, [Op.ne]: method }));
    expect([copy[own], copy[own] === holder[own]]).toEqual([[1], false]);
    expect([copy[Op.eq] === done, copy[Op.ne] === method]).toEqual([true, true]);
  }
  expect(clone(mixed())).toStrictEqual(mixed());
});

test('a channel keeps them in a small message whose shape it knows', async () => {
  const [near, far] = channelPair();
  for (const message of [...range(HOT, () => ({ where: {} })), { where: { [Op.eq]: 1 } }]) {
    await near.send(message);
    expect(await far.receive()).toStrictEqual(message);
  }
  await near.close();
});
