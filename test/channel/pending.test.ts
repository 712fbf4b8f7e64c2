import { openAsBlob, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { channelPair, t } from '../../src/index.ts';
import { failure, range, take } from '../support/channels.ts';
import { scratchPath } from '../support/processes.ts';
import { fromHex } from './frames.ts';
import { loneChannel, memoryPair } from './memory-link.ts';

test('a File arrives whole, and the messages with it and behind it are as they were when sent', async () => {
  const { near, far } = await memoryPair();
  const file = new File(['text'], 'notes.txt', { type: 'text/plain', lastModified: 5 });
  const messages = [{ file, bytes: new Uint8Array(50_000) }, { bytes: new Uint8Array(50_000) }];
  for (const message of messages) {
    near.send(message);
    message.bytes.fill(1);
  }
  expect(near.sent).toBe(2);
  expect(near.queuedBytes).toBeGreaterThan(50_000);
  const [first, second] = await take(far, 2);
  expect(first.file).toMatchObject({ name: 'notes.txt', type: 'text/plain', lastModified: 5 });
  expect([await first.file.text(), first.bytes[0], second.bytes[0], near.queuedBytes]).toEqual(['text', 0, 0, 0]);
});

test('a Blob that cannot be read, or is over the limit, harms no other message and keeps their numbers', async () => {
  const path = scratchPath('gone');
  writeFileSync(path, 'text');
  const gone = await openAsBlob(path);
  rmSync(path);
  const [near, far] = channelPair({}, { as: t.int(), limits: { maxBytes: 1000 } });
  const refusals = [gone, new Blob(['x'.repeat(1001)])].map((blob) => failure(near.send(blob)));
  for (const message of ['three', 4]) near.send(message);
  expect((await Promise.all(refusals)).map(({ code }) => code)).toEqual(['IO', 'LIMIT']);
  expect(await failure(far.receive())).toMatchObject({ sequence: 3 });
  expect(await far.receive()).toBe(4);
});

test('Blobs count against maxQueuedBytes, and an abort rejects the sends that wait for them', async () => {
  const { near } = await memoryPair({ maxQueuedBytes: 5000 });
  const sends = range(6).map(() => failure(near.send(new Blob(['x'.repeat(1000)]))));
  const error = await near.closed;
  expect(error).toMatchObject({ code: 'LIMIT' });
  expect(await Promise.all(sends)).toEqual(range(6).map(() => error));
});

test('a send that is refused before the greeting does not hold up a close', async () => {
  const [near, far] = channelPair();
  await failure(near.send(() => {}));
  await near.close();
  expect(await far.closed).toBeUndefined();
});

test('an early message may be over the limit only within the first 64 KiB', async () => {
  const { channel, receiver } = loneChannel({ limits: { maxBytes: 10 } });
  const early = fromHex('a102 0000 80 c0b802 00*40000');
  receiver.data(fromHex('c14c01 9009 008010 0264 04808008'));
  receiver.data(early);
  await new Promise(setImmediate);
  expect(channel.isOpen).toBe(true);
  receiver.data(early);
  expect(await channel.closed).toMatchObject({ code: 'LIMIT' });
});
