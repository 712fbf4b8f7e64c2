import { expect, test } from 'vitest';
import { opening, writeAbort, writeHello, writeMark, writeReport } from '../../protocol/control.ts';
import vectors from '../../protocol/vectors/channel.json' with { type: 'json' };
import { fromHex, piecesOf, readFrames, toHex } from './frames.ts';
import { loneChannel } from './memory-link.ts';

const expand = (hex) => toHex(fromHex(hex));
const vector = (name) => vectors.accepted.find((vector) => vector.name === name);

test.each(vectors.accepted)('accepts $name, however it is cut', ({ stream, frames }) => {
  const bytes = fromHex(stream);
  const expected = frames.map((frame) =>
    frame.kind === 'Message' ? { ...frame, body: expand(frame.body), blocks: frame.blocks?.map(expand) } : frame,
  );
  expect(
    readFrames(
      piecesOf(bytes, () => 1),
      2048,
    ),
  ).toEqual(expected);
  const whole = JSON.stringify(readFrames([bytes], 2048));
  expect(JSON.parse(whole)).toEqual(expected);
  for (let at = 0; at < bytes.length; at++) {
    expect(JSON.stringify(readFrames([bytes.subarray(0, at), bytes.subarray(at)], 2048))).toBe(whole);
  }
});

test.each(vectors.refused)('refuses $name', async ({ stream, code }) => {
  for (const size of [Infinity, stream.includes('*131073') ? 1001 : 1]) {
    const { channel, receiver } = loneChannel({ limits: { maxBytes: 2048 }, highWaterMark: 0 });
    for (const piece of piecesOf(fromHex(stream), () => size)) receiver.data(piece);
    expect(await channel.closed).toMatchObject({ code });
  }
});

test('takes messages up to the last byte of credit', async () => {
  const { channel, receiver } = loneChannel({ highWaterMark: 0 });
  receiver.data(fromHex(`${vectors.accepted[0].stream} 8000*131072 9400`));
  receiver.end();
  expect(await channel.closed).toBeUndefined();
});

test('writes control frames as the vectors have them', () => {
  for (const name of ['every field of a greeting', 'a greeting with lanes and deflate']) {
    expect(toHex(opening(writeHello(vector(name).frames[0])))).toBe(expand(vector(name).stream));
  }
  expect(expand(vector('marks').stream)).toContain(toHex(writeMark(300)));
  expect(expand(vector('reports').stream)).toContain(toHex(writeReport(vector('reports').frames[1])));
  expect(expand(vector('an abort').stream)).toContain(toHex(writeAbort(vector('an abort').frames[1])));
});

/** A channel that has been given a vector's stream, and what it has written since its own greeting. */
function given(name) {
  const { channel, receiver, end } = loneChannel();
  receiver.data(fromHex(vector(name).stream));
  return { channel, receiver, written: () => toHex(Buffer.concat(end.writes.slice(1).flat())) };
}

test.each([
  ['a switch to pieces', 'a200', 6],
  ['a switch from an end without lanes, which is skipped', '', 3],
])('a channel takes %s', (name, answer, bytes) => {
  const { channel, written } = given(name);
  expect([written(), channel.session.received]).toEqual([answer, bytes]);
});

test('a Mark is answered when its message has been read, and no sooner', async () => {
  const { channel, receiver, written } = given('a greeting with lanes');
  receiver.data(fromHex('8000 8000 a3020002'));
  for (const answer of ['', 'a400']) {
    await channel.receive().catch(() => {});
    expect(written()).toBe(answer);
  }
});

test('a Mark for a message that was withdrawn is answered too', async () => {
  const { channel, receiver, written } = given('a greeting with lanes');
  channel.onMessage(() => {});
  await new Promise(setImmediate);
  receiver.data(fromHex('a3020001 8100'));
  expect(written()).toBe('a400');
});
