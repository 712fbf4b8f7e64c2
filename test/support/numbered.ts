import assert from 'node:assert';
import type { Channel } from '../../src/channel/types.ts';

/** The message of that number: a record, which now and then holds a typed array. */
export function numbered(index: number) {
  const samples = index % 97 === 0 ? Float64Array.from({ length: index % 301 }, (_, at) => index + at / 7) : null;
  return { index, text: `message ${index} `.repeat(1 + (index % 3)), big: BigInt(index), samples };
}

export async function sendNumbered(channel: Channel, count: number, first = 0) {
  for (let index = first; index < first + count; index++) await channel.send(numbered(index));
}

export async function receiveNumbered(channel: Channel, count: number, first = 0) {
  for (let index = first; index < first + count; index++)
    assert.deepStrictEqual(await channel.receive(), numbered(index));
}

/** Sends `count` messages each way at once, closes, and checks that exactly those arrived. */
export async function exchangeNumbered(a: Channel, b: Channel, count: number) {
  await Promise.all([a, b].flatMap((end) => [sendNumbered(end, count), receiveNumbered(end, count)]));
  await a.close();
  for (const end of [a, b]) {
    assert.strictEqual(await end.closed, undefined);
    await assert.rejects(end.receive(), { code: 'CLOSED' });
  }
}
