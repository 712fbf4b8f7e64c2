import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Group, subchannel } from '../../src/index.ts';
import { rpc } from '../../src/rpc/index.ts';
import { range, take } from '../support/channels.ts';
import { memoryPair } from './memory-link.ts';

// The clock stands still unless a test moves it, so that a busy machine makes no pauses.
let now = 1e9;
beforeEach(() => {
  now += 1000;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
});
afterEach(() => {
  vi.restoreAllMocks();
});

const nextTurn = () => new Promise(setImmediate);

async function open() {
  const { near, far, nearEnd } = await memoryPair();
  /** Sends `count` messages at once, and says how many writes that made. */
  const writesFor = (count: number): number => {
    const before = nearEnd.writes.length;
    for (const id of range(count)) near.send(id);
    return nearEnd.writes.length - before;
  };
  return { near, far, nearEnd, writesFor };
}

test('a few messages leave one by one, and the rest of a burst in one write at the end of the turn', async () => {
  const { far, near, nearEnd, writesFor } = await open();
  expect(writesFor(100)).toBe(16);
  const before = nearEnd.writes.length;
  expect(near.queuedBytes).toBeGreaterThan(84);
  expect(await take(far, 100)).toEqual(range(100));
  expect([nearEnd.writes.length - before, near.queuedBytes]).toEqual([1, 0]);
});

test('a loop that awaits each send is a burst too, of which no more than 128 wait', async () => {
  const { near, nearEnd } = await open();
  const before = nearEnd.writes.length;
  for (const id of range(16 + 300)) await near.send(id);
  expect(nearEnd.writes.length - before).toBe(16 + 2);
});

test('messages in turns of their own, or with pauses, are never a burst', async () => {
  const { writesFor } = await open();
  for (const _ of range(40)) {
    expect(writesFor(1)).toBe(1);
    await nextTurn();
  }
  for (const _ of range(40)) {
    now += 2;
    expect(writesFor(2)).toBe(2);
  }
});

test('the tail of a burst leaves on flush, when it is a millisecond old, and when any channel sends after a pause', async () => {
  const [{ near, writesFor }, other] = [await open(), await open()];
  const endings = [
    () => near.flush(),
    () => {
      for (const _ of range(3)) {
        now += 0.4;
        near.send('more');
      }
    },
    () => {
      now += 2;
      other.near.send('elsewhere');
    },
  ];
  for (const end of endings) {
    writesFor(30);
    expect(near.queuedBytes).toBeGreaterThan(0);
    end();
    expect(near.queuedBytes).toBe(0);
    await nextTurn();
  }
});

test('after steady bursts only the first message leaves alone, until the sender rests, slows or computes', async () => {
  const { writesFor } = await open();
  const changes = {
    rests: () => (now += 200),
    async slows() {
      for (const _ of range(6)) await Promise.all([writesFor(2), nextTurn()]);
    },
    computes() {
      writesFor(10);
      now += 5;
    },
  };
  for (const change of Object.values(changes)) {
    for (const _ of range(3)) await Promise.all([writesFor(10), nextTurn()]);
    expect(writesFor(10)).toBe(1);
    await nextTurn();
    await change();
    await nextTurn();
    expect(writesFor(10)).toBe(10);
    await nextTurn();
  }
});

test('sending to many channels in rounds joins the writes of each, and holds back no first message', async () => {
  const links = await Promise.all(range(40).map(open));
  const writes = range(20).map(() => links.reduce((sum, { writesFor }) => sum + writesFor(1), 0));
  expect(writes).toEqual([...Array(16).fill(40), 0, 0, 0, 0]);
});

test('the tail of a burst of answers does not wait while hundreds more messages are read', async () => {
  const { near, far, writesFor } = await open();
  for (const id of range(300)) far.send(id);
  await nextTurn();
  writesFor(20);
  expect(near.queuedBytes).toBeGreaterThan(0);
  for (const _ of range(300)) near.receive();
  expect(near.queuedBytes).toBe(0);
});

test('steady bursts of calls are answered in one write, and a call after a pause leaves at once', async () => {
  const { near, far, nearEnd } = await open();
  const back = rpc(near, { expose: { note() {} } });
  const api = rpc(far, { expose: { note() {} } });
  const writesFor = async (count) => {
    const before = nearEnd.writes.length;
    await nextTurn();
    const calls = [];
    far.connection.batcher.gather(() => calls.push(...range(count).map(() => api.note())));
    await Promise.all(calls);
    return nearEnd.writes.length - before;
  };
  for (const _ of range(6)) await writesFor(10);
  expect(await writesFor(10)).toBe(1);
  await nextTurn();
  now += 2;
  const before = nearEnd.writes.length;
  const asking = back.note();
  expect(nearEnd.writes.length).toBe(before + 1);
  await asking;
});

test('a group writes its first message through, and none while it bursts steadily, however slowly', async () => {
  const { near, nearEnd } = await open();
  const group = new Group().add(near);
  const writes = [];
  for (const _ of range(4)) {
    now += 1000;
    nearEnd.writes.length = 0;
    for (const id of range(10)) group.send(id);
    await nextTurn();
    writes.push(nearEnd.writes.length);
  }
  expect(writes).toEqual([2, 2, 1, 1]);
});

test('the channels of one connection share its burst, and all are written at the end of the turn', async () => {
  const { near, far, nearEnd } = await open();
  const [sides, others] = [near, far].map((end) => ['a', 'b'].map((name) => subchannel(end, name)));
  await nextTurn();
  nearEnd.writes.length = 0;
  for (const id of range(50)) for (const side of sides) side.send(id);
  expect(nearEnd.writes).toHaveLength(16);
  await nextTurn();
  expect(nearEnd.writes).toHaveLength(18);
  for (const other of others) expect(await take(other, 50)).toEqual(range(50));
});

test('a burst goes on through any number of promise callbacks', async () => {
  const { near, nearEnd } = await open();
  nearEnd.writes.length = 0;
  for (const id of range(40)) {
    near.send(id);
    for (const _ of range(100)) await null;
  }
  await nextTurn();
  expect(nearEnd.writes).toHaveLength(17);
});
