import { describe, expect, test } from 'vitest';
import { channelPair, Group, subchannel } from '../../src/index.ts';
import { failure, range, sleep, take } from '../support/channels.ts';
import { bytesHeldBy } from '../support/memory.ts';
import { memoryPair } from './memory-link.ts';

const MiB = 2 ** 20;

async function inUse(): Promise<number> {
  for (let i = 0; i < 3; i++) {
    globalThis.gc();
    await sleep(10);
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

test('an idle channel keeps little after large messages', async () => {
  const [near, far] = channelPair();
  far.onMessage((message) => far.send(message));
  const before = await inUse();
  const echo = async (): Promise<void> => {
    for (const _ of [1, 2]) near.send({ samples: new Float64Array(2 * MiB), text: 'x'.repeat(12 * MiB) });
    for (const _ of [1, 2]) await near.receive();
  };
  await echo();
  expect((await inUse()) - before).toBeLessThan(4 * MiB);
  await near.close();
});

test('a channel with nothing to send gives its buffer back for others to use', async () => {
  const buffers = new Set();
  for (let i = 0; i < 10; i++) {
    const { near, far, nearEnd } = await memoryPair();
    await Promise.all([far.receive(), near.send('hello')]);
    buffers.add(nearEnd.writes.at(-1)[0].buffer);
  }
  expect(buffers.size).toBeLessThan(4);
});

describe('small messages for a subchannel that the other end has not asked for', () => {
  const COUNT = 50_000;

  async function unasked(options = {}) {
    const { near, far, nearEnd } = await memoryPair();
    const news = subchannel(near, 'news', options);
    await news.send(0);
    return { news, near, far, nearEnd };
  }

  test.each(['send', 'group'])('take little more than their bytes, by %s', async (how) => {
    const { news, far, nearEnd } = await unasked(how === 'group' ? { highWaterMark: 1000 } : {});
    const sender = how === 'group' ? new Group().add(news) : news;
    const message = (id) => (id % 5000 === 7 ? 'x'.repeat(id) : id);
    const before = await inUse();
    for (let id = 1; id < COUNT; id++) await sender.send(message(id));
    nearEnd.writes.length = 0;
    expect((await inUse()) - before).toBeLessThan(6 * MiB);
    expect(await take(subchannel(far, 'news'), COUNT)).toEqual(range(COUNT).map(message));
    expect(news.queuedBytes).toBe(0);
  });

  test('count for what they take while each has a send that waits', async () => {
    const { news, near } = await unasked({ highWaterMark: 1000 });
    const before = await inUse();
    for (let id = 1; id < COUNT; id++) news.send(id);
    expect(bytesHeldBy(near.connection)).toBeGreaterThan(((await inUse()) - before) / 2);
    near.abort();
  });

  test.each([
    [{ maxBytes: 100 }, 'x'.repeat(200)],
    [{ maxObjects: 5 }, range(10).map(() => ({}))],
  ])('are each held to the limits %j', async (limits, tooLarge) => {
    for (const last of ['fine', tooLarge]) {
      const { news, far } = await unasked();
      for (const message of [...range(100), last, 'end']) await news.send(message);
      const peer = subchannel(far, 'news', { limits });
      await take(peer, 101);
      if (last === 'fine') await news.close();
      else expect(await failure(news.close())).toMatchObject({ code: 'LIMIT' });
    }
  });
});

describe('small messages, one at a time, on a link that has stalled', () => {
  const COUNT = 30_000;

  async function trickle(channel, sender = channel): Promise<number> {
    const before = await inUse();
    for (let id = 0; id < COUNT; id++) {
      sender.send(id);
      channel.flush();
    }
    return (await inUse()) - before;
  }

  test.each(['send', 'group'])('are joined while a subchannel waits for its turn, by %s', async (how) => {
    const { near, far, nearEnd } = await memoryPair();
    const [news, peer] = [near, far].map((end) => subchannel(end, 'news'));
    await Promise.all([news.send('open'), peer.receive()]);
    nearEnd.hold();
    near.send(new Uint8Array(MiB));
    news.send(new Uint8Array(10_000));
    news.flush();
    expect(await trickle(news, how === 'group' ? new Group().add(news) : news)).toBeLessThan(4 * MiB);
    nearEnd.release();
    expect((await take(peer, COUNT + 1)).slice(1)).toEqual(range(COUNT));
    await near.close();
  });

  test('count for what they take in the link', async () => {
    const { near, nearEnd } = await memoryPair();
    nearEnd.hold();
    const taken = await trickle(near);
    expect(bytesHeldBy(near.connection)).toBeGreaterThan(taken / 4);
    near.abort();
  });
});

test('an idle group does not keep a large message whose member failed while it was being written', async () => {
  const [stays, fails] = [await memoryPair(), await memoryPair()];
  const room = new Group().add(stays.near).add(fails.near);
  stays.nearEnd.writes.push = fails.nearEnd.writes.push = () => 0;
  const before = await inUse();
  fails.nearEnd.write = () => {};
  room.send(new Uint8Array(30 * MiB));
  fails.near.abort();
  expect((await stays.far.receive()).length).toBe(30 * MiB);
  await fails.near.closed;
  expect((await inUse()) - before).toBeLessThan(4 * MiB);
  expect(room.size).toBe(1);
});
