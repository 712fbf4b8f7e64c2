import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameReader } from '../../protocol/frame-reader.ts';
import { drain, expectSameBytes, failure, pattern, range } from '../support/channels.ts';
import { fromHex, piecesOf } from './frames.ts';
import { loneChannel, memoryPair, recordStream } from './memory-link.ts';

const GREETING = 'c14c01 9009 008010 0264 04808008';
const MESSAGES = [{ id: 1, name: 'one' }, undefined, 'é€'.repeat(50), { id: 2, name: 'two' }, new Float64Array([0.5])];

/** What a channel gives when these pieces arrive and the link ends. Each piece is overwritten once it has been given. */
async function replay(pieces: Iterable<Uint8Array>) {
  const { channel, receiver } = loneChannel();
  for (const piece of pieces) {
    const lent = Uint8Array.from(piece);
    receiver.data(lent);
    lent.fill(0xee);
  }
  receiver.end();
  const messages = [];
  try {
    for await (const message of channel) messages.push(message);
    return { messages };
  } catch (error) {
    return { messages, error };
  }
}

/** Without the EndAck that answers an End which a replaying end has not sent yet. */
const streamOf = async (messages: unknown[]) => (await recordStream(messages)).subarray(0, -2);

test('a stream that is cut in two at any byte gives the same messages', async () => {
  const stream = await streamOf(MESSAGES);
  for (const at of range(stream.length)) {
    expect(await replay([stream.subarray(0, at), stream.subarray(at)])).toEqual({ messages: MESSAGES });
  }
});

test('a stream that ends at any byte gives whole messages, then CLOSED', async () => {
  const stream = await streamOf(MESSAGES);
  const counts = new Set();
  for (const at of range(stream.indexOf(fromHex('9400'), -20))) {
    const { messages, error } = await replay([stream.subarray(0, at)]);
    expect(messages).toEqual(MESSAGES.slice(0, messages.length));
    expect(error).toMatchObject({ code: 'CLOSED' });
    counts.add(messages.length);
  }
  expect([...counts]).toEqual(range(MESSAGES.length + 1));
});

test('any messages survive any cutting', async () => {
  const size = fc
    .constantFrom(0, 120, 16_380, 32_760, 65_530, 140_000)
    .chain((min) => fc.integer({ min, max: min + 16 }));
  const message = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }).map((value) => structuredClone(value)),
    size.map((length) => 'x'.repeat(length)),
    fc.array(size, { maxLength: 3 }).map((lengths) => lengths.map((length) => pattern(length, length))),
  );
  const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 100_000 })), {
    maxLength: 20,
  });
  const property = fc.asyncProperty(fc.array(message, { maxLength: 8 }), cuts, async (messages, sizes) => {
    let turn = 0;
    const pieces = piecesOf(await streamOf(messages), () => sizes[turn++ % (sizes.length + 1)] ?? 5000);
    return isDeepStrictEqual(await replay(pieces), { messages });
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('a large message comes whole from thousands of chunks', async () => {
  const { near, far, nearEnd } = await memoryPair();
  nearEnd.cut = () => 499;
  const message = { text: 'y'.repeat(2_000_000), bytes: pattern(3_000_000) };
  near.send(message);
  const received = await far.receive();
  expect(received.text === message.text).toBe(true);
  expectSameBytes(received.bytes, message.bytes);
});

test("a frame's memory follows what has arrived, and is replaced only a few times", () => {
  const reader = new FrameReader({ messages() {}, control() {} }, 2 ** 30);
  reader.credit = 1;
  reader.push(fromHex(`${GREETING} 82 80808020`));
  const buffers = new Set();
  for (let space = reader.space(); space; space = reader.space()) {
    expect(space.buffer.byteLength).toBeLessThanOrEqual(Math.max(2 ** 16, 16 * reader.received));
    buffers.add(space.buffer);
    reader.push(space.subarray(0, 2 ** 16));
  }
  expect(reader.received).toBe(5 + 2 ** 26);
  expect(buffers.size).toBeLessThanOrEqual(4);
});

test("only a borrowed array is written from the sender's own memory", async () => {
  const { near, far, nearEnd } = await memoryPair();
  const samples = new Float64Array(10_000).fill(1);
  for (const borrow of [false, true]) {
    await near.send(samples, { borrow });
    expectSameBytes(await far.receive(), samples);
    expect(nearEnd.writes.flat().some(({ buffer }) => buffer === samples.buffer)).toBe(borrow);
  }
});

test('an array that is read into the offered space is not moved again', async () => {
  const samples = new Float64Array(100_000).fill(2);
  const stream = await streamOf([samples]);
  const { channel, receiver } = loneChannel();
  let last: Uint8Array;
  for (let at = 0; at < stream.length; ) {
    const space = receiver.space();
    last = space ?? last;
    const target = space ?? new Uint8Array(1000);
    const count = stream.copy(target, 0, at);
    receiver.data(target.subarray(0, count));
    at += count;
  }
  receiver.end();
  const [received] = await drain(channel);
  expectSameBytes(received, samples);
  expect(received.buffer === last.buffer).toBe(true);
});

test('a damaged message harms no other', async () => {
  const stream = await streamOf([{ id: 1 }, 'damage me', { id: 3 }]);
  const text = stream.indexOf('damage me');
  const frame = stream.lastIndexOf(0x80, text);
  stream.fill(0xff, frame + 2, text);
  const { channel, receiver } = loneChannel();
  receiver.data(stream);
  expect(await channel.receive()).toEqual({ id: 1 });
  expect(await failure(channel.receive())).toMatchObject({ sequence: 2 });
  expect(await channel.receive()).toEqual({ id: 3 });
  channel.abort();
});
