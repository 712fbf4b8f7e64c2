import { expect, it } from 'vitest';
import { failure, pattern, plateau, range, take } from '../../support/channels.ts';
import type { FarEnd, OpenPair } from './suite.ts';

const NARROW = { highWaterMark: 16 * 1024 };
const PAYLOAD = pattern(10_000);
const COUNT = 100;

export function flowContract(open: OpenPair): void {
  async function expectSlowed(sender: FarEnd, reader: FarEnd): Promise<void> {
    let sent = 0;
    await sender.send('first');
    await reader.receive();
    const sending = (async () => {
      for (; sent < COUNT; sent++) await sender.send({ id: sent, payload: PAYLOAD });
    })();
    expect(await plateau(() => sent)).toBeLessThan(COUNT / 2);
    const received = (await take(reader, COUNT)) as { id: number }[];
    expect(received.map(({ id }) => id)).toEqual(range(COUNT));
    await sending;
  }

  it('slows a sender to the pace of a reader who sleeps', async () => {
    const { near, far } = await open(NARROW, NARROW);
    await expectSlowed(near, far);
  });

  it('slows the other way too', async () => {
    const { near, far } = await open(NARROW, NARROW);
    await expectSlowed(far, near);
  });

  it('keeps one direction moving while the other is full', async () => {
    const { near, far } = await open(NARROW, NARROW);
    for (const _ of range(COUNT / 2)) near.send(PAYLOAD);
    for (const id of range(COUNT / 2)) far.send({ id, payload: PAYLOAD });
    expect((await take(near, COUNT / 2)).at(-1)).toMatchObject({ id: COUNT / 2 - 1 });
  });

  it('ends with LIMIT, and leaves no gap, when more than maxQueuedBytes is waiting', async () => {
    const { near, far } = await open({ ...NARROW, maxQueuedBytes: 200_000 }, NARROW);
    await near.send(-1);
    await far.receive();
    const sends = range(COUNT).map((id) => near.send({ id, payload: PAYLOAD }));
    expect(await near.closed).toMatchObject({ code: 'LIMIT', message: expect.stringContaining('maxQueuedBytes') });
    expect(await failure(sends[COUNT - 1])).toMatchObject({ code: 'CLOSED' });
    const outcomes = await Promise.allSettled(range(COUNT).map(() => far.receive()));
    const ids = outcomes.flatMap((outcome) =>
      outcome.status === 'fulfilled' ? [(outcome.value as { id: number }).id] : [],
    );
    expect(ids).toEqual(range(ids.length));
    expect(ids.length).toBeLessThan(COUNT);
  });
}
