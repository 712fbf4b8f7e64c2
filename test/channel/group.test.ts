import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Scale } from '../../src/channel/scale.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { Codec, channelPair, defineClass, Group } from '../../src/index.ts';
import { drain, expectSameBytes, failure, pattern, range, take } from '../support/channels.ts';
import { memoryPair } from './memory-link.ts';

const nextTurn = () => new Promise(setImmediate);

async function groupOf(count: number, options?, farOptions?) {
  const group = new Group(options);
  const pairs = await Promise.all(range(count).map(() => memoryPair({}, farOptions)));
  for (const { near } of pairs) group.add(near);
  return { group, pairs, nears: pairs.map(({ near }) => near), fars: pairs.map(({ far }) => far) };
}

test('it is a set of channels, which those that end leave', async () => {
  const { group, nears, fars } = await groupOf(4);
  expect(group.add(nears[0]).size).toBe(4);
  expect([group.delete(nears[0]), group.delete(nears[0]), group.has(nears[0])]).toEqual([true, false, false]);
  const other = new Group().add(nears[1]).add(nears[3]);
  await fars[1].close();
  fars[2].abort();
  await Promise.all([nears[1].closed, nears[2].closed]);
  group.add(nears[2]).send('to the last');
  await nextTurn();
  expect([[...group], [...other]]).toEqual([[nears[3]], [nears[3]]]);
  expect(await fars[3].receive()).toBe('to the last');
});

test('a message is encoded once for each codec and format, also for members that have not been greeted', async () => {
  class Point {
    x = 1;
  }
  const save = vi.fn(({ x }) => ({ x }));
  const codec = new Codec({ types: [defineClass(Point, { name: 'Point', save, load() {} })] });
  const pairs = [
    ...range(5).map(() => channelPair({ codec })),
    ...range(5).map(() => channelPair({ codec, format: msgpack })),
  ];
  const group = new Group();
  for (const [near] of pairs) group.add(near);
  for (const round of [1, 2]) {
    group.send([new Point(), pattern(40_000)]);
    expect(save).toHaveBeenCalledTimes(2 * round);
    for (const [, far] of pairs) {
      const [point, bytes] = await far.receive();
      expect(point).toBeInstanceOf(Point);
      expectSameBytes(bytes, pattern(40_000));
    }
  }
});

test('except takes a channel, a list or another group', async () => {
  const { group, nears, fars } = await groupOf(3);
  group.send(1, { except: nears[0] });
  group.send(2, { except: [nears[0], nears[1]] });
  group.send(3, { except: new Group().add(nears[2]) });
  await Promise.all(nears.map((near) => near.close()));
  expect(await Promise.all(fars.map(drain))).toEqual([[3], [1, 3], [1, 2]]);
});

test('bad input throws, and nobody gets anything', async () => {
  const { group, nears, fars } = await groupOf(1);
  expect(() => group.send({ run() {} })).toThrow(expect.objectContaining({ code: 'UNSUPPORTED_VALUE', path: '.run' }));
  const mistakes = [
    () => new Group({ slow: 'wait' }),
    () => new Group({ maxQueuedBytes: 0 }),
    () => group.add({}),
    () => group.send(1, { except: 'alice' }),
    () => group.send(1, { except: null }),
    () => group.send(1, { exclude: nears[0] }),
  ];
  for (const mistake of mistakes) expect(mistake).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  await nears[0].close();
  expect(await drain(fars[0])).toEqual([]);
});

test('a slow member is closed with a reason, and the others lose nothing', async () => {
  const { group, nears, fars } = await groupOf(2, { maxQueuedBytes: 100_000 }, { highWaterMark: 1 });
  for (const id of range(100)) {
    group.send({ id, text: 'x'.repeat(10_000) });
    expect(nears[0].queuedBytes).toBeLessThan(111_000);
    expect(await fars[1].receive()).toMatchObject({ id });
  }
  expect([...group]).toEqual([nears[1]]);
  expect(await nears[0].closed).toMatchObject({ code: 'LIMIT' });
  expect(await fars[0].closed).toMatchObject({ code: 'CLOSED', reason: expect.stringContaining('Too slow') });
  expect(fars[0].closeReason).toContain('Too slow');
});

test("with 'skip', a slow member misses messages until it has caught up", async () => {
  const { group, pairs, fars } = await groupOf(1, { maxQueuedBytes: 100_000, slow: 'skip' });
  const [{ near, nearEnd }] = pairs;
  const send = (id) => group.send({ id, text: 'x'.repeat(10_000) });
  nearEnd.hold();
  for (const id of range(20)) send(id);
  nearEnd.pass(25_000);
  expect(near.queuedBytes).toBeLessThan(100_000);
  send('still behind');
  nearEnd.release();
  send('caught up');
  await near.close();
  expect((await drain(fars[0])).map(({ id }) => id)).toEqual([...range(10), 'caught up']);
});

test.each([
  ['close', 0],
  ['skip', 2],
])("with '%s', a member whose limits a message is over is treated as a slow one", async (slow, size) => {
  const limits = { maxBytes: 100 };
  const { group } = await groupOf(1, { slow }, { limits });
  group.add(channelPair({ limits })[0]).send('x'.repeat(101));
  await nextTurn();
  expect(group.size).toBe(size);
});

test('a Blob is read once, and keeps its place', async () => {
  const { group, fars } = await groupOf(3);
  const blob = new Blob(['two']);
  const reads = vi.spyOn(blob, 'arrayBuffer');
  for (const message of [1, blob, 3]) group.send(message);
  for (const far of fars) {
    const [one, two, three] = await take(far, 3);
    expect([one, await two.text(), three]).toEqual([1, 'two', 3]);
  }
  expect(reads).toHaveBeenCalledOnce();
});

test('a channel of another make sends for itself', async () => {
  const [near, far] = channelPair();
  const group = new Group().add({
    send: (message) => near.send(message),
    abort: (why) => near.abort(why),
    closed: near.closed,
  });
  group.send('hello');
  expect(await far.receive()).toBe('hello');
  group.send(() => {});
  expect(await failure(far.receive())).toMatchObject({ code: 'CLOSED' });
});

test("members are given the group's own memory, which counts once for as long as any of them holds it", async () => {
  const { group, pairs } = await groupOf(4);
  for (const { nearEnd } of pairs) nearEnd.hold();
  group.send('x'.repeat(40_000));
  group.flush();
  expect(new Set(pairs.map(({ nearEnd }) => nearEnd.writes.at(-1)[0].buffer)).size).toBe(1);
  const held = () => {
    const scale = new Scale();
    for (const { near } of pairs) scale.weigh(near.connection);
    return scale.total;
  };
  for (const { nearEnd, far } of pairs) {
    expect(held()).toBe(65_536);
    nearEnd.release();
    await far.receive();
  }
  expect(held()).toBe(0);
});

test('small messages for a member that is behind do not each hold a slab of the group', async () => {
  const { group, pairs } = await groupOf(2);
  const [{ near, nearEnd }] = pairs;
  nearEnd.hold();
  for (const id of range(100)) {
    group.send('x'.repeat(60_000), { except: near });
    group.send('x'.repeat(6000), { except: near });
    group.send(id);
    group.flush();
    await take(pairs[1].far, 3);
  }
  const buffers = new Set(nearEnd.writes.flat().map(({ buffer }) => buffer));
  expect([...buffers].reduce((sum, { byteLength }) => sum + byteLength, 0)).toBeLessThan(500_000);
});

test("any mix of two groups' and a member's own messages arrives in order, however late the link is", async () => {
  const step = fc.record({
    sender: fc.nat(3),
    size: fc.constantFrom(0, 0, 100, 900, 20_000, 33_000, 66_000, 150_000),
    isArray: fc.boolean(),
    after: fc.constantFrom('nothing', 'nothing', 'nothing', 'flush', 'turn', 'deliver'),
  });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 60, size: 'max' }), async (steps) => {
    const { group, pairs, nears, fars } = await groupOf(2, {}, { highWaterMark: 1 });
    const second = new Group().add(nears[0]);
    // This link reads its chunks as late as it may, so memory that is reused too soon shows.
    const [{ nearEnd }] = pairs;
    const late = [];
    const write = nearEnd.write.bind(nearEnd);
    nearEnd.write = (...args) => late.push(args);
    const deliver = () => {
      while (late.length > 0) write(...late.shift());
    };
    const expected = [[], []];
    for (const [id, { sender, size, isArray, after }] of steps.entries()) {
      const message = { id, body: isArray ? Buffer.alloc(size, id) : String.fromCharCode(id + 48).repeat(size) };
      [group, group, second, nears[0]][sender].send(message, sender === 1 ? { except: nears[0] } : undefined);
      if (sender !== 1) expected[0].push(message);
      if (sender < 2) expected[1].push(message);
      if (after === 'flush') group.flush();
      if (after === 'turn') await nextTurn();
      if (after === 'deliver') deliver();
    }
    deliver();
    nearEnd.write = write;
    const received = await Promise.all(fars.map((far, i) => take(far, expected[i].length)));
    return isDeepStrictEqual(received, expected) && nears.every(({ queuedBytes }) => queuedBytes === 0);
  });
  await fc.assert(property, { seed: 1, numRuns: 80 });
});
