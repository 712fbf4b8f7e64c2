import { afterEach, expect, test, vi } from 'vitest';
import { Heartbeat } from '../../src/channel/heartbeat.ts';

afterEach(() => {
  vi.restoreAllMocks();
});

/** A heartbeat of one second, whose timer fires when the test says so. */
function start() {
  let now = 0;
  let tick: () => void;
  let event: string;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  vi.spyOn(globalThis, 'setInterval').mockImplementationOnce((callback) => (tick = callback));
  const heartbeat = new Heartbeat(1000, { ping: () => (event = 'ping'), missedHeartbeats: () => (event = 'dead') });
  const ticksAfter = (...delays: number[]): string[] =>
    delays.map((delay) => {
      now += delay;
      event = '';
      tick();
      return event;
    });
  return { ticksAfter, answer: () => heartbeat.heard(now) };
}

test('it pings after each silent interval, and gives up after three', () => {
  expect(start().ticksAfter(500, 500, 500, 500, 500, 500)).toEqual(['', 'ping', '', 'ping', '', 'dead']);
});

test('with one tick a minute, as in a hidden page, it pings on the first and gives up on the third', () => {
  expect(start().ticksAfter(60_000, 60_000, 60_000)).toEqual(['ping', 'ping', 'dead']);
});

test('a stall of this thread is not held against an end whose answer is waiting', () => {
  const { ticksAfter, answer } = start();
  for (const _ of [1, 2]) {
    expect(ticksAfter(500, 500, 60_000)).toEqual(['', 'ping', 'ping']);
    answer();
  }
  expect(ticksAfter(60_000, 500, 500, 500)).toEqual(['ping', '', 'ping', 'dead']);
});
