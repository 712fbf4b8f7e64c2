import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Receiver } from 'ws';
import { applyMask, FrameParser, Opcode, writeFrameHeader } from '../../../transports/websocket/frames.ts';
import { pattern } from '../../support/channels.ts';
import { frame, parse } from './wire.ts';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const SEEDED = { seed: 6455, numRuns: 60 };
const lengths = fc.oneof(fc.nat(300), fc.constantFrom(125, 126, 127, 65_535, 65_536));

describe('the frame parser', () => {
  it("reads the RFC's examples", () => {
    const hello = [['text', Buffer.from('Hello')]];
    expect(parse([hex('81 05 48656c6c6f')], false)).toEqual(hello);
    expect(parse([hex('81 85 37fa213d 7f9f4d5158')], true)).toEqual(hello);
    expect(parse([hex('01 03 48656c'), hex('80 02 6c6f')], false)).toEqual(hello);
    expect(parse([hex('89 05 48656c6c6f')], false)).toEqual([[Opcode.Ping, Buffer.from('Hello')]]);
  });

  it('reads fragments with pings between them, as ws writes them, however the stream is cut', () => {
    const message = fc.array(lengths, { minLength: 1, maxLength: 3 });
    const property = fc.property(
      fc.array(message, { maxLength: 4 }),
      fc.boolean(),
      fc.integer({ min: 1, max: 99 }),
      (messages, mask, step) => {
        const expected = [];
        const frames = messages.flatMap((sizes) => {
          const parts = sizes.map((size, seed) => Buffer.from(pattern(size, seed)));
          expected.push(...parts.map(() => [Opcode.Ping, Buffer.from('?')]), ['binary', Buffer.concat(parts)]);
          return parts.flatMap((part, index) => [
            frame(Opcode.Ping, '?', { mask }),
            frame(index === 0 ? Opcode.Binary : Opcode.Continuation, part, { mask, fin: index === parts.length - 1 }),
          ]);
        });
        const stream = Buffer.concat(frames);
        const chunks = [];
        for (let at = 0; at < stream.length; at += step) chunks.push(stream.subarray(at, at + step));
        const flat = (events) => events.map(([kind, bytes]) => `${kind} ${bytes.toString('base64')}`);
        expect(flat(parse(chunks, mask))).toEqual(flat(expected));
      },
    );
    fc.assert(property, SEEDED);
  });

  it.each([
    ['a reserved bit', 'c2 80 00000000'],
    ['no mask', '82 00'],
    ['an unknown data opcode', '83 80 00000000'],
    ['an unknown control opcode', '8b 80 00000000'],
    ['a continuation of nothing', '80 80 00000000'],
    ['a message inside a message', '02 80 00000000 82 80 00000000'],
    ['a fragmented ping', '09 80 00000000'],
    ['a long ping', '89 fe'],
    ['a length of 63 bits', '82 ff 7fffffffffffffff 00000000'],
  ])('refuses %s', (_, bytes) => {
    expect(() => parse([hex(bytes)], true)).toThrow(expect.objectContaining({ code: 'MALFORMED' }));
  });

  it('passes on the start of a frame that declares a terabyte', () => {
    const parts = [];
    new FrameParser({ payload: (bytes, _, isLast) => parts.push([...bytes], isLast) }, false).push(
      hex('82 7f 0000010000000000 07'),
    );
    expect(parts).toEqual([[7], false]);
  });
});

it('writes frames that ws reads', () => {
  const property = fc.property(
    lengths,
    fc.option(fc.integer(), { nil: undefined }),
    fc.nat(7),
    (length, mask, offset) => {
      const bytes = Buffer.alloc(length + 32);
      const start = writeFrameHeader(bytes, offset, Opcode.Binary, length, mask);
      bytes.set(pattern(length), start);
      if (mask !== undefined) applyMask(bytes, start, start + length, mask);
      const read = [];
      const receiver = new Receiver({ isServer: mask !== undefined, allowSynchronousEvents: true });
      receiver
        .on('message', (data) => read.push(data.equals(pattern(length))))
        .write(bytes.subarray(offset, start + length));
      expect(read).toEqual([true]);
    },
  );
  fc.assert(property, SEEDED);
});
