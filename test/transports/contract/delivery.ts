import { expect, it } from 'vitest';
import { t } from '../../../src/index.ts';
import { drain, expectSameBytes, failure, pattern, range, sleep, take, until } from '../../support/channels.ts';
import type { OpenPair } from './suite.ts';

export function deliveryContract(open: OpenPair): void {
  it('delivers in order in both directions, to readers who come late', async () => {
    const { near, far } = await open();
    const messages = range(2000).map((id) => ({ id, text: 'x'.repeat(id % 200) }));
    await Promise.all(messages.flatMap((message) => [near.send(message), far.send(message)]));
    await sleep(20);
    expect(await take(far, messages.length)).toEqual(messages);
    expect(await take(near, messages.length)).toEqual(messages);
    expect(near.sent).toBe(messages.length);
  });

  it('carries undefined, cycles and shared objects', async () => {
    const { near, far } = await open();
    const node: Record<string, unknown> = { map: new Map([[1n, new Date(0)]]) };
    node.self = node;
    near.send(undefined);
    near.send([node, node]);
    expect(await far.receive()).toBeUndefined();
    const [first, second] = (await far.receive()) as (typeof node)[];
    expect(first).toEqual(node);
    expect(first.self).toBe(second);
  });

  it('sends a message as it was when send was called', async () => {
    const { near, far } = await open();
    for (const size of [100_000, 100, 100_000]) {
      const message = { name: 'before', bytes: pattern(size) };
      near.send(message);
      message.name = 'after';
      message.bytes.fill(0);
      const received = (await far.receive()) as typeof message;
      expect(received.name).toBe('before');
      expectSameBytes(received.bytes, pattern(size));
    }
  });

  it('lets a borrowed array change once its send has resolved', async () => {
    const { near, far } = await open();
    const received = take(far, 4);
    const bytes = new Uint8Array(300_000);
    for (const seed of range(4)) {
      bytes.set(pattern(bytes.length, seed));
      await near.send(bytes, { borrow: true });
    }
    bytes.fill(0);
    for (const [seed, message] of (await received).entries()) expectSameBytes(message, pattern(bytes.length, seed));
  });

  it('keeps unawaited large messages whole and in order, each array in memory of its own', async () => {
    const { near, far } = await open();
    const make = (id: number) => ({
      id,
      text: `${id}`.repeat(70_000),
      small: new Float64Array([id]),
      large: [pattern(40_001, id), new Float64Array(20_000).fill(id)],
    });
    for (const id of range(5)) far.send(make(id));
    const received = (await take(near, 5)) as ReturnType<typeof make>[];
    for (const [id, { large, ...rest }] of received.entries()) {
      const { large: expected, ...expectedRest } = make(id);
      expect(rest).toEqual(expectedRest);
      for (const [i, array] of large.entries()) expectSameBytes(array, expected[i]);
    }
    const arrays = received.flatMap(({ small, large }) => [small, ...large]);
    expect(new Set(arrays.map((array) => array.buffer)).size).toBe(arrays.length);
    for (const array of arrays) expect(array.buffer.byteLength).toBe(array.byteLength);
  });

  it('keeps a Blob in order with other messages, up to a close', async () => {
    const { near, far } = await open();
    for (const message of [1, { blob: new Blob(['two']) }, 3]) near.send(message);
    await near.close();
    const [one, { blob }, three] = (await take(far, 3)) as [number, { blob: Blob }, number];
    expect([one, await blob.text(), three]).toEqual([1, 'two', 3]);
  });

  it('rejects a message that cannot be encoded, and harms no other', async () => {
    const { near, far } = await open();
    for (const round of ['perhaps before the greeting', 'after it']) {
      const { sent } = near;
      const refused = near.send({ round, fresh: { run() {} } });
      expect(near.sent).toBe(sent);
      near.send({ round, fresh: { run: 1 } });
      expect(await failure(refused)).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '.fresh.run' });
      expect(await far.receive()).toEqual({ round, fresh: { run: 1 } });
    }
  });

  it.each([
    ['maxBytes', 5000, (size: number) => ({ size: new Uint8Array(size) }), 4950, 5001],
    ['maxObjects', 100, (size: number) => range(size - 1).map((size) => ({ size })), 100, 101],
  ])("holds a sender to the other end's %s, from the first message on", async (name, limit, make, below, above) => {
    const { near, far } = await open({}, { limits: { [name]: limit } });
    for (const _ of ['perhaps before the greeting', 'after it']) {
      const refused = failure(near.send(make(above)));
      near.send(make(below));
      expect(await refused).toMatchObject({ code: 'LIMIT', message: expect.stringContaining(name) });
      expect(await far.receive()).toEqual(make(below));
    }
    await far.send(make(above));
    expect(await near.receive()).toEqual(make(above));
  });

  it('rejects one receive for a bad message, with its number', async () => {
    const { near, far } = await open({ as: t.object({ id: t.int() }) });
    for (const id of [1, 'two', 3]) far.send({ id });
    expect(await near.receive()).toEqual({ id: 1 });
    expect(await failure(near.receive())).toMatchObject({ code: 'TYPE_MISMATCH', sequence: 2 });
    expect(await near.receive()).toEqual({ id: 3 });
  });

  it("gives bad messages and a listener's failures to onError, and goes on", async () => {
    const { near, far } = await open({ as: t.int() });
    const events: unknown[] = [];
    near.onMessage(
      (message) => {
        if (message === 3) throw new Error('three');
        return message === 4 ? Promise.reject(new Error('four')) : events.push(message);
      },
      ({ code, sequence }) => events.push(`${code} ${sequence}`),
    );
    for (const message of [1, 'two', 3, 4, 5]) far.send(message);
    await until(() => events.length === 5);
    expect(events).toEqual([1, 'TYPE_MISMATCH 2', 'HOOK_FAILED 3', 'HOOK_FAILED 4', 5]);
  });

  it('ends the channel when a listener without onError fails', async () => {
    const { near, far } = await open();
    const cause = new Error('no');
    near.onMessage(() => Promise.reject(cause));
    far.send(1);
    expect(await near.closed).toMatchObject({ code: 'HOOK_FAILED', cause, sequence: 1 });
    expect(await far.closed).toMatchObject({ code: 'CLOSED' });
  });

  it('awaits a listener before the next message, and leaves the rest when it is stopped', async () => {
    const { near, far } = await open();
    const events: string[] = [];
    const stop = near.onMessage(async (message) => {
      events.push(`begin ${message}`);
      await sleep(5);
      events.push(`end ${message}`);
      if (message === 1) stop();
    });
    expect(await failure(near.receive())).toMatchObject({ code: 'BAD_OPTION' });
    for (const message of range(4)) far.send(message);
    await until(() => events.length === 4);
    await far.close();
    expect(events).toEqual(['begin 0', 'end 0', 'begin 1', 'end 1']);
    expect(await drain(near)).toEqual([2, 3]);
  });

  it('loses nothing to a cancelled receive or a loop that is left', async () => {
    const { near, far } = await open();
    const controller = new AbortController();
    const cancelled = near.receive({ signal: controller.signal });
    controller.abort('enough');
    await expect(cancelled).rejects.toBe('enough');
    for (const message of range(3)) far.send(message);
    for await (const message of near) {
      expect(message).toBe(0);
      break;
    }
    expect(await take(near, 2)).toEqual([1, 2]);
  });
}
