import { expect, test } from 'vitest';
import { opening, writeAbort, writeHello, writeReport } from '../../protocol/control.ts';
import vectors from '../../protocol/vectors/channel.json' with { type: 'json' };
import { fromHex, piecesOf, readFrames, toHex } from './frames.ts';
import { loneChannel } from './memory-link.ts';

const expand = (hex) => toHex(fromHex(hex));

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
  const vector = (name) => vectors.accepted.find((vector) => vector.name === name);
  const greeting = vector('every field of a greeting');
  expect(toHex(opening(writeHello(greeting.frames[0])))).toBe(expand(greeting.stream));
  expect(expand(vector('reports').stream)).toContain(toHex(writeReport(vector('reports').frames[1])));
  expect(expand(vector('an abort').stream)).toContain(toHex(writeAbort(vector('an abort').frames[1])));
});
