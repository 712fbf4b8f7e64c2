import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { decodePacket, encodePacket, tagOf } from '../../../../protocol/packets.ts';
import { CONNECTION_PROFILE } from '../../../../transports/internal/reconnect/link.ts';
import { bytesHeldBy } from '../../../support/memory.ts';
import { seeded, seededBytes } from '../../../support/seeded.ts';
import { End, join, PROFILE, runUntil, SimulatedLink, type Weather } from './simulation.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const kindOf = (packet: Uint8Array) => decodePacket(packet)?.kind;

function pair(weather: Weather = {}, { seed = 1, ids = [11, 22], ...options } = {}) {
  const random = seeded(seed);
  const links = [new SimulatedLink({ ...weather }, random), new SimulatedLink({ ...weather }, random)];
  join(links[0], links[1]);
  const [a, b] = links.map((link, index) => new End(link, { id: ids[index], ...options }));
  return { a, b, random };
}

/** Sends `length` bytes each way, in writes of many sizes at odd times, and checks what arrives. */
async function exchange({ a, b, random }: ReturnType<typeof pair>, length: number) {
  const streams = [a, b].map((end) => {
    const bytes = seededBytes(length, random);
    for (let at = 0, time = 0; at < length; time += Math.floor(random() * 20)) {
      const part = bytes.subarray(at, at + Math.ceil(3000 ** random()));
      setTimeout(() => end.write(part), time);
      at += part.length;
    }
    return bytes;
  });
  await runUntil(() => a.receivedBytes >= length && b.receivedBytes >= length);
  await vi.advanceTimersByTimeAsync(2000);
  expect(b.received.equals(streams[0])).toBe(true);
  expect(a.received.equals(streams[1])).toBe(true);
}

describe('bytes arrive once and in order', () => {
  const weathers: Record<string, Weather> = {
    loss: { loss: 0.2 },
    'heavy loss': { loss: 0.6 },
    repeats: { repeats: 0.5, jitterMs: 5 },
    'delay and overtaking': { delayMs: 40, jitterMs: 400 },
    'all at once': { loss: 0.25, repeats: 0.25, delayMs: 10, jitterMs: 100 },
  };

  it.each(Object.keys(weathers))('under %s', async (name) => {
    for (let seed = 1; seed <= 5; seed++) await exchange(pair(weathers[name], { seed }), 10_000);
  });

  it('when most acknowledgements are lost, without sending data twice', async () => {
    const random = seeded(7);
    const ends = pair({ drop: (packet) => kindOf(packet) === 'ack' && random() < 0.8 });
    await exchange(ends, 20_000);
    expect(ends.a.transport.repeated + ends.b.transport.repeated).toBe(0);
  });

  it('while offsets and packet numbers wrap', async () => {
    for (let seed = 1; seed <= 5; seed++) {
      const ends = pair(weathers['all at once'], { seed, ids: [2 ** 32 - 20 * seed, 2 ** 32 - 1000 * seed] });
      await exchange(ends, 10_000);
      const data = ends.a.link.sent.map(decodePacket).filter((packet) => packet?.kind === 'data');
      expect(data.some(({ offset, number }) => offset < 10_000 && number < 10_000)).toBe(true);
    }
  });

  it('with more gaps than an acknowledgement can list, and none arrives twice', async () => {
    let count = 0;
    let passedBytes = 0;
    const drop = (bytes: Uint8Array) => {
      const packet = decodePacket(bytes);
      if (packet?.kind !== 'data') return false;
      if (count++ % 2 === 0) return true;
      passedBytes += packet.payload.length;
      return false;
    };
    const { a, b, random } = pair({ drop }, { profile: { ...PROFILE, flightBytes: PROFILE.windowBytes } });
    const bytes = seededBytes(20_000, random);
    a.write(bytes);
    await runUntil(() => b.receivedBytes === bytes.length);
    expect(b.received.equals(bytes)).toBe(true);
    expect(passedBytes).toBe(bytes.length);
  });

  it('in packets whose memory is reused', async () => {
    const profile = { ...PROFILE, packetBytes: 9000, windowBytes: 200_000, flightBytes: 100_000 };
    const { a, b, random } = pair({ loss: 0.02 }, { profile });
    const bytes = seededBytes(3_000_000, random);
    a.write(bytes);
    await runUntil(() => b.receivedBytes === bytes.length);
    expect(b.received.equals(bytes)).toBe(true);
    expect(a.transport.repeated).toBeGreaterThan(0);
    expect([...a.link.buffers].reduce((sum, { byteLength }) => sum + byteLength, 0)).toBeLessThan(bytes.length / 2);
  });

  it('on a link that loses every packet above some size', async () => {
    await exchange(pair({ drop: (packet) => packet.length > 90 }), 10_000);
  });
});

describe('the replay window', () => {
  it('bounds what is taken from the channel while one packet keeps being lost', async () => {
    const { a, b } = pair();
    a.link.weather.drop = (packet) => decodePacket(packet)?.offset === 11 && kindOf(packet) === 'data';
    let taken = 0;
    for (let i = 0; i < 500; i++) a.transport.write([new Uint8Array(100)], () => (taken += 100));
    await vi.advanceTimersByTimeAsync(10_000);
    expect(taken).toBeGreaterThan(PROFILE.windowBytes / 2);
    expect(taken).toBeLessThanOrEqual(PROFILE.windowBytes);
    expect(b.receivedBytes).toBe(0);

    a.link.weather.drop = undefined;
    await runUntil(() => b.receivedBytes === 50_000);
    expect(taken).toBe(50_000);
  });

  it('is not exceeded by what a receiver holds for a peer that ignores it', async () => {
    const { b } = pair();
    await vi.advanceTimersByTimeAsync(100);
    const data = (offset: number) => {
      b.link.arrive(
        encodePacket({ kind: 'data', tag: tagOf(11, 22), number: 1, offset, payload: new Uint8Array(100) }),
      );
    };
    for (let offset = 111; offset < 100_000; offset += 100) data(offset);
    data(11);
    expect(b.receivedBytes).toBe(PROFILE.windowBytes);
  });

  it('sends nothing twice when the link suddenly becomes very slow', async () => {
    const ends = pair();
    await vi.advanceTimersByTimeAsync(100);
    ends.a.link.weather.delayMs = 5000;
    await exchange(ends, 5000);
    expect(ends.a.transport.repeated + ends.b.transport.repeated).toBe(0);
  });

  it('leaves no timer running, and sends nothing, once all has arrived', async () => {
    await exchange(pair({ loss: 0.1 }), 5000);
    await vi.advanceTimersByTimeAsync(60_000);
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('a write', () => {
  it('leaves at once, and before one that its done makes', async () => {
    const { a } = pair();
    await vi.advanceTimersByTimeAsync(100);
    a.link.sent.length = 0;
    a.transport.write([Uint8Array.of(1)], () => a.write(Uint8Array.of(2)));
    expect(a.link.sent.map((packet) => decodePacket(packet).payload[0])).toEqual([1, 2]);
  });

  it('that is one of many tiny ones is acknowledged without waiting for a timer', async () => {
    const { a, b } = pair();
    await vi.advanceTimersByTimeAsync(100);
    const before = b.link.sent.length;
    for (let count = 0; count < 100; count++) a.write(Uint8Array.of(count));
    await vi.advanceTimersByTimeAsync(2);
    expect(b.receivedBytes).toBe(100);
    expect(b.link.sent.map(kindOf).slice(before)).toEqual(['ack']);
  });
});

describe('pairing', () => {
  it('waits as long as it takes for the other end, whatever the heartbeat', async () => {
    const links = [new SimulatedLink({}, seeded(1)), new SimulatedLink({}, seeded(2))];
    join(links[0], links[1]);
    const a = new End(links[0], { id: 1, heartbeatMs: 100 });
    a.write(Uint8Array.of(1, 2, 3));
    await vi.advanceTimersByTimeAsync(600_000);
    const b = new End(links[1], { id: 2 });
    await runUntil(() => b.receivedBytes === 3, 50);
    expect(a.ended).toBeUndefined();
  });

  it('notices a restart, and gives the new end nothing that was meant for the old', async () => {
    const { a, b, random } = pair();
    await vi.advanceTimersByTimeAsync(100);
    a.write(Buffer.from('old'));
    b.link.peer = undefined;
    const restarted = new End(new SimulatedLink({}, random), { id: 33 });
    join(a.link, restarted.link);
    restarted.write(Buffer.from('hello'));
    await runUntil(() => a.ended);
    expect(a.ended?.cause).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('restarted') });
    expect(a.receivedBytes).toBe(0);

    const again = new End(new SimulatedLink({}, random), { id: 44 });
    join(again.link, restarted.link);
    again.write(Buffer.from('new'));
    await runUntil(() => restarted.receivedBytes > 0);
    for (const packet of a.link.sent.filter((packet) => kindOf(packet) === 'data')) restarted.link.arrive(packet);
    await vi.advanceTimersByTimeAsync(1000);
    expect(String(restarted.received)).toBe('new');
    expect(String(again.received)).toBe('hello');
    expect(restarted.ended).toBeUndefined();
  });

  it('does not take its own echo for a peer', async () => {
    const link = new SimulatedLink({}, seeded(1));
    link.peer = link;
    const a = new End(link);
    a.write(Uint8Array.of(1));
    await vi.advanceTimersByTimeAsync(5000);
    expect(new Set(link.sent.map(kindOf))).toEqual(new Set(['hello']));
  });

  it('names both versions when the other end is too new', async () => {
    const a = new End(new SimulatedLink({}, seeded(1)));
    a.link.arrive(encodePacket({ kind: 'hello', version: 2, from: 9, to: 0, heartbeatMs: 0 }));
    await runUntil(() => a.ended);
    expect(a.ended?.cause).toMatchObject({ code: 'VERSION_TOO_NEW', message: expect.stringMatching(/2.*1/) });
  });
});

describe('ending', () => {
  it('closes only when all has arrived', async () => {
    const { a, b, random } = pair({ loss: 0.3 });
    const bytes = seededBytes(10_000, random);
    a.write(bytes);
    let closed = false;
    a.transport.close().then(() => (closed = true));
    await runUntil(() => closed);
    expect(b.received.equals(bytes)).toBe(true);
    expect(a.link.closed).toBe(true);
  });

  it('tells the other end of an abort, and leaves no timer', async () => {
    const { a, b } = pair({}, { heartbeatMs: 1000 });
    await vi.advanceTimersByTimeAsync(100);
    a.write(Buffer.from('why'));
    a.transport.abort();
    await runUntil(() => b.ended, 50);
    expect(String(b.received)).toBe('why');
    expect(vi.getTimerCount()).toBe(0);
  });

  it('keeps an idle, lossy link alive, and gives up a silent one after three heartbeats', async () => {
    const { a, b } = pair({ loss: 0.2 }, { heartbeatMs: 1000 });
    await vi.advanceTimersByTimeAsync(300_000);
    expect(a.ended ?? b.ended).toBeUndefined();
    b.link.weather.loss = 1;
    const silentMs = await runUntil(() => a.ended);
    expect(a.ended?.cause).toMatchObject({ code: 'TIMEOUT' });
    expect(silentMs).toBeGreaterThan(2000);
    expect(silentMs).toBeLessThan(4100);
  });

  it('does not blame the peer while the link is down, nor in the grace after it', async () => {
    const { a, b } = pair({}, { heartbeatMs: 100 });
    await vi.advanceTimersByTimeAsync(150);
    b.link.weather.loss = 1;
    a.link.events?.down();
    await vi.advanceTimersByTimeAsync(10_000);
    a.link.events?.up(2000);
    expect(await runUntil(() => a.ended)).toBeGreaterThan(2200);
  });
});

describe('on a reliable link', () => {
  async function paired() {
    const { a, b } = pair({}, { profile: CONNECTION_PROFILE });
    await vi.advanceTimersByTimeAsync(100);
    a.link.sent.length = b.link.sent.length = 0;
    return { a, b };
  }

  it('one acknowledgement covers many small writes, and nothing asks for it', async () => {
    const { a, b } = await paired();
    for (let count = 0; count < 10; count++) {
      a.write(Uint8Array.of(count));
      await vi.advanceTimersByTimeAsync(40);
    }
    expect(bytesHeldBy(a.transport)).toBe(1024);
    // The delay counts from the first write.
    await vi.advanceTimersByTimeAsync(120);
    expect(bytesHeldBy(a.transport)).toBe(0);
    await vi.advanceTimersByTimeAsync(5000);
    expect([a.link.sent.map(kindOf), b.link.sent.map(kindOf)]).toEqual([Array(10).fill('data'), ['ack']]);
  });

  it('much data is acknowledged soon, also behind a little', async () => {
    const { a } = await paired();
    for (const length of [1, 40_000]) a.write(new Uint8Array(length));
    await vi.advanceTimersByTimeAsync(10);
    expect(bytesHeldBy(a.transport)).toBe(0);
  });

  it('a close does not wait for the delayed acknowledgement', async () => {
    const { a } = await paired();
    a.write(Uint8Array.of(1));
    a.transport.close();
    await vi.advanceTimersByTimeAsync(10);
    expect(a.link.closed).toBe(true);
  });

  it('a probe that goes unanswered is repeated without that delay', async () => {
    const { a } = await paired();
    a.link.weather.loss = 1;
    a.link.events.up();
    await vi.advanceTimersByTimeAsync(900);
    expect(a.link.sent.map(kindOf).slice(0, 2)).toEqual(['probe', 'probe']);
  });

  it('a last packet that is dropped all the same is sent again', async () => {
    const { a, b } = await paired();
    a.link.weather.loss = 1;
    a.write(Uint8Array.of(7));
    a.link.weather.loss = 0;
    expect(await runUntil(() => b.receivedBytes === 1)).toBeLessThan(2000);
  });
});
