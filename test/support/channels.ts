import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { CablegramError } from '../../protocol/errors.ts';

export { sleep };

export const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

/** Bytes that differ from place to place and from seed to seed. */
export function pattern(length: number, seed = 0): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let i = 0; i < length; i++) bytes[i] = i + (i >> 8) * 7 + (i >> 16) * 13 + seed;
  return bytes;
}

/** Far quicker than `toEqual` on large arrays. */
export function expectSameBytes(actual: unknown, expected: ArrayBufferView): void {
  const bytes = (view: ArrayBufferView) => Buffer.from(view.buffer, view.byteOffset, view.byteLength);
  expect(actual).toBeInstanceOf(expected.constructor);
  expect(bytes(actual as ArrayBufferView).equals(bytes(expected))).toBe(true);
}

export async function take(channel: { receive(): Promise<unknown> }, count: number): Promise<unknown[]> {
  return Promise.all(range(count).map(() => channel.receive()));
}

export async function drain<In>(channel: AsyncIterable<In>): Promise<In[]> {
  const messages: In[] = [];
  for await (const message of channel) messages.push(message);
  return messages;
}

/** The `CablegramError` that a promise rejects with. */
export async function failure(promise: Promise<unknown>): Promise<CablegramError> {
  const outcome = await promise.then(
    () => 'it resolved',
    (error) => error,
  );
  expect(outcome).toBeInstanceOf(CablegramError);
  return outcome;
}

export async function until(condition: () => unknown): Promise<void> {
  await expect.poll(condition, { timeout: 30_000, interval: 5 }).toBeTruthy();
}

/** Waits until `count` has stopped growing, and returns it. */
export async function plateau(count: () => number): Promise<number> {
  for (let last = -1; last !== count(); await sleep(100)) last = count();
  return count();
}
