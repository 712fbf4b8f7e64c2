import { PassThrough } from 'node:stream';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { overSerial } from '../../../transports/serial/index.ts';
import { exchangeNumbered, receiveNumbered, sendNumbered } from '../../support/numbered.ts';
import { seeded, seededBytes } from '../../support/seeded.ts';
import { runUntil } from '../internal/resend/simulation.ts';
import { WireEnd, wire } from './wire.ts';

afterEach(() => void vi.useRealTimers());

/** Runs `work` on the fake clock, and returns the simulated time that it took. */
async function simulate(work: () => Promise<unknown>): Promise<number> {
  vi.useFakeTimers();
  let settled = false;
  const working = work();
  working.catch(() => {}).then(() => (settled = true));
  const ms = await runUntil(() => settled);
  await working;
  return ms;
}

describe('a damaging line', () => {
  it('carries 10,000 messages each way with one byte in 5,000 damaged, and counts the damage', async () => {
    const [a, b] = wire({ chance: 1 / 5000 }).map((end) => overSerial(end));
    await exchangeNumbered(a, b, 10_000);
    for (const { stats } of [a, b]) {
      expect(stats.damaged).toBeGreaterThan(50);
      expect(stats.repeated).toBeGreaterThan(50);
      expect(stats.repeated).toBeLessThan(stats.sent / 4);
      expect(stats.received).toBeGreaterThan(stats.damaged);
    }
  });

  it('still gets through with one byte in 100 damaged', async () => {
    await simulate(async () => {
      const [a, b] = wire({ chance: 1 / 100, baudRate: 115_200 }).map((end) => overSerial(end));
      await Promise.all([sendNumbered(a, 500), receiveNumbered(b, 500)]);
    });
  });

  it('is in step after text from a boot loader, and after a late start in mid-frame', async () => {
    const [left, right] = wire();
    right.push('rst:0x1 (POWERON_RESET)\r\n'.repeat(100));
    const a = overSerial(left);
    a.send('first');
    right.read(right.readableLength - 5);
    right.unshift('ready\r\n');
    const b = overSerial(right);
    expect(await b.receive()).toBe('first');
    expect(b.stats.damaged).toBe(1);
    await a.close();
  });

  it('does not take endless noise for a living peer', async () => {
    await simulate(async () => {
      const [left, right] = wire({ baudRate: 9600 });
      const [a] = [left, right].map((end) => overSerial(end));
      await a.send('hello');
      right.peer = undefined;
      setInterval(() => left.push('login: '.repeat(20)), 200);
      expect(await a.closed).toMatchObject({ code: 'TIMEOUT' });
    });
  });
});

describe('a clean line', () => {
  it('spends at least 90% of all bytes, answers included, on the payload of a large message', async () => {
    const ends = wire();
    const [a, b] = ends.map((end) => overSerial(end));
    const message = seededBytes(1_000_000, seeded(1));
    a.send(message);
    expect(Buffer.compare((await b.receive()) as Uint8Array, message)).toBe(0);
    await a.close();
    expect(message.length / (ends[0].carried + ends[1].carried)).toBeGreaterThan(0.9);
    expect(a.stats).toMatchObject({ damaged: 0, repeated: 0 });
  });

  it.each([1200, 9600, 115_200])('is kept busy both ways at %i baud, with no frame sent twice', async (baudRate) => {
    const seconds = baudRate > 9600 ? 10 : 100;
    const message = seededBytes((baudRate / 10) * seconds, seeded(2));
    const ms = await simulate(async () => {
      const ends = wire({ baudRate }).map((end) => overSerial(end));
      for (const end of ends) end.send(message);
      await Promise.all(ends.map((end) => end.close()));
      for (const end of ends) {
        expect(Buffer.compare((await end.receive()) as Uint8Array, message)).toBe(0);
        expect(end.stats.repeated).toBe(0);
      }
    });
    expect(ms / 1000 / seconds).toBeLessThan(1.3);
  });

  it('is not taken for dead by a sender whose heartbeat is far shorter than a frame', async () => {
    await simulate(async () => {
      const [left, right] = wire({ baudRate: 1200 });
      const [a, b] = [overSerial(left, { heartbeat: 500 }), overSerial(right, { heartbeat: 0 })];
      a.send(new Uint8Array(5000));
      expect(await b.receive()).toHaveLength(5000);
      await a.close();
    });
  });

  it('answers within seconds during a long transfer at 9,600 baud, also after many small messages', async () => {
    await simulate(async () => {
      const [a, b] = wire({ baudRate: 9600 }).map((end) => overSerial(end));
      for (let i = 0; i < 600; i++) await Promise.all([a.send(i), b.receive()]);
      a.send(new Uint8Array(60_000));
      const start = performance.now();
      await Promise.all([b.send(new Uint8Array(4000)), a.receive()]);
      expect(performance.now() - start).toBeLessThan(8000);
    });
  });
});

describe('the stream', () => {
  it('is left open, so that a new channel meets a restarted peer and gets all that it has sent', async () => {
    const [left, right] = wire();
    const [old, peer] = [left, right].map((end) => overSerial(end));
    await old.send('to the first');
    await peer.receive();

    right.peer = undefined;
    peer.abort();
    const restarted = new WireEnd();
    [left.peer, restarted.peer] = [restarted, left];
    old.send('never delivered');
    const newPeer = overSerial(restarted);
    newPeer.send('I am new');
    expect(await old.closed).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('restarted') });

    const again = overSerial(left);
    again.send('to the second');
    expect(await again.receive()).toBe('I am new');
    expect(await newPeer.receive()).toBe('to the second');
    await again.close();
    expect(left.listenerCount('data')).toBe(0);
  });

  it('ends the channel with CLOSED and the cause when it fails, or was closed before', async () => {
    const [left] = wire();
    const cause = new Error('cable pulled');
    const channel = overSerial(left);
    left.destroy(cause);
    expect(await channel.closed).toMatchObject({ code: 'CLOSED', cause });
    expect(await overSerial(left).closed).toMatchObject({ code: 'CLOSED' });
  });

  it.each([
    ['no stream', undefined, {}],
    ['a stream of text', new PassThrough().setEncoding('utf8'), {}],
    ['a misspelt option', new PassThrough(), { hartbeat: 1 }],
    ['a negative heartbeat', new PassThrough(), { heartbeat: -1 }],
  ])('refuses %s', (_name, stream, options) => {
    expect(() => overSerial(stream, options)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  });
});
