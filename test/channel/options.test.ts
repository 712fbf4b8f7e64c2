import { expect, test } from 'vitest';
import { z } from 'zod';
import { readable } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, defineClass, overTransport } from '../../src/index.ts';
import { failure, pattern, range, take } from '../support/channels.ts';
import { formats } from '../support/formats.ts';
import { readFrames } from './frames.ts';
import { loneChannel, memoryLink, memoryPair } from './memory-link.ts';

class Point {
  constructor(readonly x: number) {}
}
const PointType = defineClass(Point, { name: 'Point' });

test.each(formats)('carries classes, cycles and arrays as $name', async ({ format, options }) => {
  const given = { format, codec: new Codec({ ...options, types: [PointType] }) };
  const { near, far } = await memoryPair(given, given);
  const message = { point: new Point(1), text: '\ud83d', bytes: pattern(40_000), self: null };
  message.self = message;
  expect(await failure(near.send(() => {}))).toMatchObject({ code: 'UNSUPPORTED_VALUE' });
  await near.send(message, { borrow: true });
  const received = await far.receive();
  expect(received.self).toBe(received);
  expect({ ...received, self: null }).toStrictEqual({ ...message, self: null });
});

test('ends with different formats refuse each other', async () => {
  const { near, far } = await memoryPair({ format: xml });
  for (const end of [near, far]) {
    expect(await end.closed).toMatchObject({ code: 'REFUSED', message: expect.stringContaining('xml') });
  }
});

test('a class that the reader lacks spoils only its own messages', async () => {
  const { near, far } = await memoryPair({ codec: new Codec({ types: [PointType] }) });
  for (const at of [new Point(1), 2, new Point(3)]) near.send({ at });
  expect(await failure(far.receive())).toMatchObject({ code: 'UNKNOWN_CLASS', sequence: 1 });
  expect(await far.receive()).toEqual({ at: 2 });
  expect(await failure(far.receive())).toMatchObject({ code: 'UNKNOWN_CLASS', sequence: 3 });
});

test('as takes a class definition or a validator, whose output is the message', async () => {
  const codec = new Codec({ types: [PointType] });
  const { near, far } = await memoryPair({ codec, as: PointType }, { codec, as: z.object({ x: z.number() }) });
  for (const end of [near, far]) for (const message of [new Point(1), { x: 'one' }]) end.send(message);
  expect(await near.receive()).toStrictEqual(new Point(1));
  expect(await far.receive()).toStrictEqual({ x: 1 });
  for (const end of [near, far])
    expect(await failure(end.receive())).toMatchObject({ code: 'TYPE_MISMATCH', sequence: 2 });
});

test('limits come from the option, else from the codec, else from the link', () => {
  const told = (options) => readFrames(loneChannel(options).end.writes.flat())[0];
  const codec = new Codec({ limits: { maxBytes: 1000, maxObjects: 10 } });
  expect(told({ codec, limits: { maxBytes: 5 } })).toMatchObject({ maxBytes: 5, maxObjects: 10 });
  expect(told({ codec: new Codec() })).toMatchObject({ maxBytes: 64 * 2 ** 20 });
});

test('100,000 shapes pass on one channel', async () => {
  const { near, far } = await memoryPair();
  const sending = (async () => {
    for (const id of range(100_000)) await near.send({ [`key ${id}`]: id });
  })();
  let right = 0;
  for (const id of range(100_000)) if ((await far.receive())[`key ${id}`] === id) right++;
  await sending;
  expect(right).toBe(100_000);
});

test('a getter may send, before the greeting and after it', async () => {
  const [nearEnd, farEnd] = memoryLink();
  const near = overTransport(nearEnd);
  // The inner message leaves first, so it must not use or number the shapes that the outer one has begun to define.
  const outer = (round) => ({
    before: { [`shared ${round}`]: 1 },
    get id() {
      near.send({ [`inner ${round}`]: { [`shared ${round}`]: 2 } });
      return 'outer';
    },
  });
  near.send(outer(0));
  const far = overTransport(farEnd);
  for (const round of range(3)) {
    expect(await take(far, 2)).toEqual([
      { [`inner ${round}`]: { [`shared ${round}`]: 2 } },
      { before: { [`shared ${round}`]: 1 }, id: 'outer' },
    ]);
    near.send(outer(round + 1));
  }
});

test('a load hook may make the other end send, which does not overwrite the message being read', async () => {
  const load = ({ x }) => {
    near.send('z'.repeat(500));
    return new Point(x);
  };
  const codec = new Codec({ types: [defineClass(Point, { name: 'Point', save: ({ x }) => ({ x }), create: load })] });
  const { near, far } = await memoryPair({ codec }, { codec });
  const message = [new Point(1), 1.5, 2.5, 'the rest', Uint8Array.of(1, 2, 3)];
  near.send(message);
  expect([await far.receive(), await far.receive()]).toEqual([message, 'z'.repeat(500)]);
});

test.each([
  { highWaterMark: -1 },
  { highWaterMark: '1' },
  { maxQueuedBytes: 0 },
  { limits: { maxBytes: 0.5 } },
  { codec: {} },
  { format: readable },
  { as: 5 },
  { highWatermark: 1 },
])('refuses the option %o at once', (options) => {
  expect(() => loneChannel(options)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
});

test('bad arguments to a method leave the channel as it was', async () => {
  const { near, far } = await memoryPair();
  const calls = [
    near.send(1, { borrow: 1 }),
    near.send(1, { transfer: [] }),
    near.close({ reason: 4000 }),
    near.send(1, null),
    near.receive({ signal: 1 }),
    near.close({ timeout: -1 }),
  ];
  for (const error of await Promise.all(calls.map(failure))) expect(error.code).toBe('BAD_OPTION');
  expect(() => near.onMessage()).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  near.send(2);
  expect(await far.receive()).toBe(2);
});

test('a getter that aborts the channel makes its send reject', async () => {
  const { near } = await memoryPair();
  const message = {
    get field() {
      return near.abort('from a getter');
    },
  };
  await expect(near.send(message)).rejects.toMatchObject({ code: 'CLOSED' });
});

test('an end that is not part of the program is not told why the channel was aborted', async () => {
  const { near, far } = await memoryPair();
  near.abort(new Error('The password was hunter2'));
  expect((await far.closed).message).toBe('The other end aborted the channel (CLOSED)');
});
