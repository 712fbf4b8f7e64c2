import { MessageChannel } from 'node:worker_threads';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { opening, writeHello } from '../../protocol/control.ts';
import { controlFrame, Kind } from '../../protocol/frames.ts';
import { Piece, writeAnswer, writePiece } from '../../protocol/pieces.ts';
import { FramedChannel } from '../../src/channel/channel.ts';
import { deferred } from '../../src/channel/promises.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { Codec, channelPair, defineClass, Group, overTransport, subchannel, t } from '../../src/index.ts';
import { rpc } from '../../src/rpc/index.ts';
import { overPort } from '../../transports/port/index.ts';
import { drain, expectSameBytes, failure, pattern, plateau, range, sleep, take } from '../support/channels.ts';
import { bytesHeldBy } from '../support/memory.ts';
import { loneChannel, memoryLink, memoryPair } from './memory-link.ts';

const MiB = 2 ** 20;
const both = (ends, name, options?) => ends.map((end) => subchannel(end, name, options));

test('calls and broadcasts share one connection', async () => {
  const [client, server] = channelPair();
  const room = new Group().add(subchannel(server, 'news'));
  rpc(server, { expose: { say: (text) => room.send({ text }) } });
  await rpc(client).say('hello');
  expect(await subchannel(client, 'news').receive()).toEqual({ text: 'hello' });
});

test('a group refuses to send to a channel of calls, and says what to do', async () => {
  const [[client, server], [, other]] = [channelPair(), channelPair()];
  const room = new Group().add(other).add(server);
  rpc(server, { expose: { ping: () => 'pong' } });
  expect(() => room.send({ type: 'added' })).toThrow(/subchannel\(channel/);
  expect(other.sent).toBe(0);
  room.send('fine', { except: server });
  expect([other.sent, await rpc(client).ping()]).toEqual([1, 'pong']);
});

test('what is sent before the other end asks waits for it, however much it is', async () => {
  const [near, far] = channelPair();
  const early = subchannel(near, 'a');
  const messages = [...range(20_000), pattern(200_000), 'last'];
  for (const message of messages) await early.send(message);
  await sleep(20);
  expect(await take(subchannel(far, 'a'), messages.length)).toEqual(messages);
});

test('a few messages can be sent and closed, and the connection too, before the other end asks', async () => {
  const [near, far] = channelPair();
  for (const name of 'ab') for (const id of range(3)) subchannel(near, name).send(name + id);
  await subchannel(near, 'a').close();
  expect(await drain(subchannel(far, 'a'))).toEqual(['a0', 'a1', 'a2']);
  await near.close();
  await far.closed;
  expect(await drain(subchannel(far, 'b'))).toEqual(['b0', 'b1', 'b2']);
  expect(await subchannel(far, 'c').closed).toMatchObject({ code: 'CLOSED' });
});

test('one that is closed as soon as it is asked for still gets what the other end has sent', async () => {
  const { near, far, farEnd } = await memoryPair();
  farEnd.hold();
  const theirs = subchannel(far, 'a');
  theirs.send('welcome');
  const ours = subchannel(near, 'a');
  const closing = ours.close();
  farEnd.release();
  await closing;
  expect([await drain(ours), await theirs.closed]).toEqual([['welcome'], undefined]);
});

test('sending to one that the other end had closed before this end asked says so', async () => {
  const [near, far] = channelPair();
  await subchannel(near, 'a').close();
  const late = subchannel(far, 'a');
  late.send('too late');
  expect(await late.closed).toMatchObject({ code: 'CLOSED', message: 'The other end has closed the subchannel "a"' });
});

test('closing says so if more was waiting for an end that never asked', async () => {
  const [near, far] = channelPair();
  subchannel(near, 'a').send(pattern(200_000));
  expect((await failure(near.close())).message).toMatch(/without asking for the subchannel "a"/);
  expect([await near.closed, await far.closed]).toEqual([undefined, undefined]);
});

test('a name gives the same channel while that is open, and a new one afterwards', async () => {
  const ends = channelPair();
  const [first, peer] = both(ends, 'a');
  expect(subchannel(ends[0], 'a')).toBe(first);
  expect(subchannel(subchannel(ends[0], 'b'), 'a')).toBe(first);
  await Promise.all([first.close({ reason: 'done' }), peer.closed]);
  expect(peer.closeReason).toBe('done');
  const [second, secondPeer] = both(ends, 'a');
  await second.send('again');
  expect([second === first, await secondPeer.receive()]).toEqual([false, 'again']);
});

test('a name gives a new channel while the last is still closing, and both close with the first', async () => {
  const ends = channelPair();
  const [old, oldPeer] = both(ends, 'a');
  await Promise.all([old.send('old'), oldPeer.receive()]);
  old.close();
  const fresh = subchannel(ends[0], 'a');
  await fresh.send('new');
  await Promise.all([old.closed, oldPeer.closed]);
  expect(subchannel(ends[0], 'a')).toBe(fresh);
  expect(await subchannel(ends[1], 'a').receive()).toBe('new');
  ends[0].close();
  expect(subchannel(ends[0], 'a')).toBe(fresh);
  expect(await fresh.closed).toBeUndefined();
});

test('one that is not read, or that fails, holds up no other', async () => {
  const ends = channelPair();
  const [[unread], [failing, failingPeer]] = [both(ends, 'unread'), both(ends, 'failing')];
  (async () => {
    for (;;) await unread.send(pattern(100_000));
  })().catch(() => {});
  expect(await plateau(() => unread.sent)).toBeLessThan(70);
  failing.send(pattern(8 * MiB)).catch(() => {});
  failing.abort('enough');
  expect((await failingPeer.closed).message).toMatch(/aborted.*enough/);
  await ends[0].send('still here');
  expect(await ends[1].receive()).toBe('still here');
  ends[0].abort();
});

test('closing the first channel delivers what the others have sent, and an abort ends them all', async () => {
  const ends = channelPair();
  const [near, far] = both(ends, 'a');
  near.send(pattern(3 * MiB));
  far.send('back');
  await ends[0].close();
  expectSameBytes((await drain(far))[0], pattern(3 * MiB));
  expect(await drain(near)).toEqual(['back']);

  const others = channelPair();
  const subchannels = both(others, 'a');
  others[1].abort('gone');
  for (const each of subchannels) expect((await each.closed).message).toMatch(/gone/);
});

test('a process with a parent does not keep every subchannel that it has read once', async () => {
  const [nearEnd, farEnd] = memoryLink();
  const near = overTransport(nearEnd);
  const far = new FramedChannel(farEnd, near.settings, { onNeeded() {} });
  async function job(name) {
    const [ours, theirs] = both([near, far], name);
    await Promise.all([ours.send('job'), theirs.receive(), ours.close(), theirs.closed]);
    return new WeakRef(theirs);
  }
  const ended = [];
  for (const id of range(100)) ended.push(await job(`job ${id}`));
  nearEnd.writes.length = farEnd.writes.length = 0;
  await new Promise(setImmediate);
  globalThis.gc();
  expect(ended.filter((each) => each.deref()).length).toBeLessThan(20);
  expect(far.readerPosition).toBe(100);
});

test('a drain covers the calls on a subchannel', async () => {
  const ends = channelPair();
  const [client, server] = both(ends, 'calls');
  const started = deferred();
  async function slow() {
    started.resolve();
    await sleep(50);
    return 'done';
  }
  rpc(server, { expose: { slow } });
  const answer = rpc(client).slow();
  await started.promise;
  await ends[1].close({ drain: 5000 });
  expect(await answer).toBe('done');
});

test('it has its own codec, format and check, and else the options of the first channel', async () => {
  class Point {
    x = 1;
  }
  const codec = new Codec({ types: [defineClass(Point, { name: 'Point' })] });
  const ends = channelPair({ limits: { maxBytes: 2000 }, as: t.string() });
  const [[points, pointsPeer], [packed, packedPeer]] = [
    both(ends, 'p', { codec }),
    both(ends, 'm', { format: msgpack }),
  ];
  await points.send(new Point());
  expect(await pointsPeer.receive()).toBeInstanceOf(Point);
  expect(await failure(points.send('x'.repeat(3000)))).toMatchObject({ code: 'LIMIT' });
  await packed.send({ a: 1 });
  expect(await packedPeer.receive()).toEqual({ a: 1 });
  subchannel(ends[0], 'n').send('text');
  expect(await failure(subchannel(ends[1], 'n', { as: t.int() }).receive())).toMatchObject({
    code: 'TYPE_MISMATCH',
  });
  subchannel(ends[0], 'mixed', { format: msgpack });
  expect(await subchannel(ends[1], 'mixed').closed).toMatchObject({ code: 'REFUSED' });
  await ends[0].send('fine');
  expect(await ends[1].receive()).toBe('fine');
});

test("the limits of its own codec go before the first channel's, and its own option before both", async () => {
  const limited = (maxBytes) => new Codec({ limits: { maxBytes } });
  const codec = limited(100);
  const ends = channelPair({ codec, limits: { maxBytes: 2000, maxObjects: 50 } });
  const limitsOf = (name, options) => subchannel(ends[0], name, options).settings.limits;
  expect(limitsOf('a', { codec: limited(500) })).toMatchObject({ maxBytes: 500, maxObjects: 50 });
  expect(limitsOf('b', { codec: limited(500), limits: { maxBytes: 700 } })).toMatchObject({ maxBytes: 700 });
  expect(limitsOf('c', { codec: new Codec() })).toMatchObject({ maxBytes: 2000 });
  expect(limitsOf('d', { codec })).toMatchObject({ maxBytes: 2000 });
  expect(await failure(subchannel(ends[1], 'a').send('x'.repeat(600)))).toMatchObject({ code: 'LIMIT' });
});

test('between threads it moves buffers, and shares memory with the right message', async () => {
  const { port1, port2 } = new MessageChannel();
  const ends = [overPort(port1), overPort(port2)];
  // The two ends number their lanes differently.
  const [a, b] = ['a', 'b'].map((name) => subchannel(ends[0], name));
  const [bPeer, aPeer] = ['b', 'a'].map((name) => subchannel(ends[1], name));
  const shared = [0, 1, 2].map((mark) => new Int32Array(new SharedArrayBuffer(4)).fill(mark));
  for (const [i, channel] of [ends[0], a, b].entries()) channel.send(shared[i]);
  const got = [await ends[1].receive(), await aPeer.receive(), await bPeer.receive()];
  for (const array of shared) array[0] += 10;
  expect(got.map(([value]) => value)).toEqual([10, 11, 12]);
  const moved = pattern(MiB);
  await a.send(moved, { transfer: true });
  expect(moved).toHaveLength(0);
  expectSameBytes(await aPeer.receive(), pattern(MiB));
  await ends[0].close();
});

test.each([
  [[{}, 'a'], /first argument/],
  [[undefined, ''], /name/],
  [[undefined, 'é'.repeat(129)], /name/],
  [[undefined, 'a', { limit: 1 }], /limit/],
  [[undefined, 'a', { limits: 5 }], /limits/],
])('it refuses the arguments %j', ([channel = channelPair()[0], ...rest], message) => {
  expect(() => subchannel(channel, ...rest)).toThrow(message);
});

test('any mix of sends on several channels arrives whole and in order, however the bytes are cut', async () => {
  const send = fc.record({ lane: fc.nat(3), size: fc.constantFrom(0, 30, 5000, 70_000, 600_000), waits: fc.boolean() });
  const property = fc.asyncProperty(
    fc.array(send, { maxLength: 14 }),
    fc.integer({ min: 0, max: 3 }),
    async (sends, cut) => {
      const { near, far, nearEnd, farEnd } = await memoryPair();
      let pieces = 0;
      nearEnd.cut = farEnd.cut = () => [1, 7, 4093, Infinity][(cut + pieces++) % 4];
      const at = (end, lane) => (lane === 0 ? end : subchannel(end, `lane ${lane}`));
      for (const [id, { lane, size, waits }] of sends.entries()) {
        at(near, lane).send({ id, bytes: pattern(size, id) });
        if (waits) await new Promise(setImmediate);
      }
      const reading = range(4).map((lane) => drain(at(far, lane)));
      await near.close();
      for (const [lane, got] of (await Promise.all(reading)).entries()) {
        expect(got.map(({ id }) => id)).toEqual(sends.flatMap((each, id) => (each.lane === lane ? [id] : [])));
        for (const { id, bytes } of got) expectSameBytes(bytes, pattern(sends[id].size, id));
      }
    },
  );
  await fc.assert(property, { seed: 24, numRuns: 60 });
});

describe('the timeout of close, on a slow link', () => {
  /** It carries 1,000 bytes each way in 10 ms of a fake clock. */
  async function slowLink() {
    const { near, far, nearEnd, farEnd } = await memoryPair();
    const [a, b] = ['a', 'b'].map((name) => both([near, far], name));
    await new Promise(setImmediate);
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
    vi.advanceTimersByTime(1e9);
    onTestFinished(() => void vi.useRealTimers());
    for (const end of [nearEnd, farEnd]) end.hold();
    async function outcome(closing, bytes = 1000) {
      let result = 'pending';
      closing.then(
        () => (result = 'closed'),
        (error) => (result = error.message),
      );
      for (let step = 0; step < 3000 && result === 'pending'; step++) {
        for (const end of [nearEnd, farEnd]) end.pass(bytes);
        vi.advanceTimersByTime(10);
        await new Promise(setImmediate);
      }
      return result;
    }
    return { first: [near, far], a, b, outcome };
  }

  test.each([
    ['first', 'a', 0],
    ['first', 'a', 1],
    ['a', 'b', 0],
    ['a', 'first', 1],
  ])('does not run while %s waits behind %s, sent by end %i', async (closing, busy, sender) => {
    const link = await slowLink();
    link[busy][sender].send(pattern(500_000));
    expect(await link.outcome(link[closing][0].close({ timeout: 1500 }))).toBe('closed');
  });

  test('runs when the link has stopped', async () => {
    const { a, b, outcome } = await slowLink();
    b[0].send(pattern(500_000));
    expect(await outcome(a[0].close({ timeout: 1500 }), 0)).toMatch(/no progress.*stalled/);
  });

  test('runs for one that the other end never asks for, however busy the rest is', async () => {
    const { first, outcome } = await slowLink();
    first[1].send(pattern(10 * MiB));
    const lone = subchannel(first[0], 'lone');
    lone.send(pattern(200_000));
    expect(await outcome(lone.close({ timeout: 1500 }))).toMatch(/no progress.*has not opened/);
  });
});

describe('bounds', () => {
  const hello = { maxBytes: 1e6, maxObjects: 1e6, credit: 1e6, format: 'binary', heartbeat: 0, lanes: true };
  const open = (number) => writePiece(Piece.Open, number, Buffer.from(`name ${number}`));
  function switched() {
    const lone = loneChannel();
    lone.receiver.data(Buffer.concat([opening(writeHello(hello)), controlFrame(Kind.Switch)]));
    return lone;
  }

  test('this end opens only so many that the other has not asked for', async () => {
    const [near, far] = channelPair();
    for (const id of range(1024)) subchannel(near, `${id}`).send(pattern(2000, id));
    expect(await subchannel(near, 'more').closed).toMatchObject({ code: 'LIMIT' });
    await sleep(20);
    expect(bytesHeldBy(far.connection)).toBeLessThan(4 * MiB);
    for (const id of [0, 1023]) expectSameBytes(await subchannel(far, `${id}`).receive(), pattern(2000, id));
    subchannel(near, 'more').send('room');
    expect(await subchannel(far, 'more').receive()).toBe('room');
    near.abort();
  });

  test.each([
    ['opens too many', 'LIMIT', range(1025).map((id) => open(id + 1))],
    ['sends too much to one that nobody asked for', 'LIMIT', [open(1), writePiece(Piece.Bytes, 1, pattern(2 * MiB))]],
    ['skips a number', 'MALFORMED', [open(2)]],
    ['uses one that it has not opened', 'MALFORMED', [writePiece(Piece.Bytes, 1, [1])]],
    ['has too long a name', 'MALFORMED', [writePiece(Piece.Open, 1, pattern(257))]],
    ['answers what was not asked', 'MALFORMED', [writeAnswer(1)]],
    ['compresses without agreement', 'MALFORMED', [writePiece(Piece.Deflated, 0, [0])]],
  ])('a peer that %s is closed', async (_, code, pieces) => {
    const { channel, receiver } = switched();
    for (const piece of pieces) receiver.data(piece);
    expect(await channel.closed).toMatchObject({ code });
  });

  test('answers do not pile up for a peer that asks and never reads', () => {
    const { receiver, end } = switched();
    const before = end.writes.length;
    for (const _ of range(1000)) receiver.data(writePiece(Piece.Ask, 0));
    expect(end.writes.length - before).toBe(1);
  });
});
