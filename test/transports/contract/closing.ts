import { expect, it } from 'vitest';
import { drain, failure, pattern, range, sleep, take } from '../../support/channels.ts';
import type { OpenPair } from './suite.ts';

const NARROW = { highWaterMark: 16 * 1024 };

export function closingContract(open: OpenPair): void {
  /** A pair whose ends have heard from each other. */
  const greeted: OpenPair = async (nearOptions, farOptions) => {
    const pair = await open(nearOptions, farOptions);
    pair.near.send('hello');
    pair.far.send('hello');
    await Promise.all([pair.near.receive(), pair.far.receive()]);
    return pair;
  };

  it('closes in order, and what was sent stays readable', async () => {
    const { near, far } = await open();
    for (const message of range(100)) far.send(message);
    await far.close();
    expect(await far.closed).toBeUndefined();
    expect(await near.closed).toBeUndefined();
    expect(await drain(near)).toEqual(range(100));
    expect(await failure(near.receive())).toMatchObject({ code: 'CLOSED' });
    expect(await failure(near.send(1))).toMatchObject({ code: 'CLOSED' });
    await near.close();
  });

  it('tells the other end the reason for a close', async () => {
    const { near, far } = await greeted();
    far.send('last');
    await far.close({ reason: 'Gone fishing 🎣' });
    expect(await near.closed).toBeUndefined();
    expect(near.closeReason).toBe('Gone fishing 🎣');
    expect(await near.receive()).toBe('last');
    expect(await failure(near.receive())).toMatchObject({ code: 'CLOSED', reason: 'Gone fishing 🎣' });
  });

  it('closes a channel that was never used', async () => {
    const { near, far } = await open();
    await near[Symbol.asyncDispose]();
    expect([await near.closed, await far.closed]).toEqual([undefined, undefined]);
  });

  it('closes while both ends have more waiting than the other would hold unread', async () => {
    const { near, far } = await greeted(NARROW, NARROW);
    const payload = pattern(10_000);
    near.send('go');
    for (const id of range(60)) for (const end of [near, far]) end.send({ id, payload });
    // A far end in another process obeys late, and would refuse the sends that it had not made when the close reached it.
    await far.receive();
    await Promise.all([far.close(), near.close()]);
    for (const end of [near, far]) {
      expect(((await take(end, 60)) as { id: number }[]).map(({ id }) => id)).toEqual(range(60));
    }
  });

  it('closes although the other end is not reading', async () => {
    const { near, far } = await open(NARROW, NARROW);
    const sends = range(60).map((id) => near.send({ id, payload: pattern(10_000) }));
    await near.close();
    await Promise.all(sends);
    expect((await take(far, 60)).at(-1)).toMatchObject({ id: 59 });
  });

  it('lets a listener answer the messages that came before the close', async () => {
    const { near, far } = await greeted();
    near.onMessage((message) => near.send(message));
    for (const message of range(50)) far.send(message);
    await far.close();
    expect(await take(far, 50)).toEqual(range(50));
  });

  it('aborts at once, at both ends', async () => {
    const { near, far } = await greeted();
    const cause = new Error('enough');
    const waiting = failure(near.receive());
    near.abort(cause);
    expect(await near.closed).toMatchObject({ code: 'CLOSED', cause });
    expect(await waiting).toBe(await near.closed);
    expect(await far.closed).toMatchObject({ code: 'CLOSED' });
    expect(await failure(near.close())).toBe(await near.closed);
    await near[Symbol.asyncDispose]();
  });

  it('rejects all who wait when the other end dies, and keeps what had arrived', async () => {
    const { near, far, kill } = await greeted(NARROW, NARROW);
    far.send('first');
    await far.send('second');
    expect(await near.receive()).toBe('first');
    await sleep(20);
    await near.send('settle');
    await far.receive();
    // Nobody awaits most of these, and none may become an unhandled rejection.
    const sends = range(60).map((id) => near.send(pattern(40_000), { borrow: id % 2 === 0 }));
    await kill();
    const error = await near.closed;
    expect(error?.code).toMatch(/^(CLOSED|TIMEOUT)$/);
    expect(await failure(sends[59])).toBe(error);
    near.send('too late');
    expect(await near.receive()).toBe('second');
    expect(await failure(drain(near))).toBe(error);
    expect(await failure(near.close())).toBe(error);
  });
}
