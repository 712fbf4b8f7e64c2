import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cobsCapacity, cobsDecode, cobsEncode } from '../../protocol/cobs.ts';
import { decodePacket, encodePacket, tagOf, unwrapNumber, unwrapOffset } from '../../protocol/packets.ts';
import {
  RecordReader,
  readAnswer,
  readRequest,
  recordHeader,
  writeAnswer,
  writeRequest,
} from '../../protocol/resume.ts';
import { encodeSerialFrame, MAX_FRAME_BYTES, SerialFrameReader } from '../../protocol/serial-frames.ts';
import vectors from '../../protocol/vectors/resend.json' with { type: 'json' };

const bytesOf = (text: string) => new Uint8Array(Buffer.from(text, 'hex'));
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const packetOf = (packet) => ('payload' in packet ? { ...packet, payload: bytesOf(packet.payload) } : packet);

function stuff(bytes: Uint8Array) {
  const target = new Uint8Array(cobsCapacity(bytes.length));
  return target.subarray(0, cobsEncode(bytes, target, 0));
}

describe('COBS', () => {
  const { encoded, accepted, rejected } = vectors.cobs;

  it.each(encoded)('encodes $name', ({ bytes, stuffed }) => {
    expect(hex(stuff(bytesOf(bytes)))).toBe(stuffed);
  });

  it.each([...encoded, ...accepted])('decodes $name', ({ bytes, stuffed }) => {
    expect(hex(cobsDecode(bytesOf(stuffed)))).toBe(bytes);
  });

  it.each(rejected)('rejects $name', ({ stuffed }) => {
    expect(cobsDecode(bytesOf(stuffed))).toBeUndefined();
  });

  it('gives back any runs of bytes between zeros', () => {
    const length = fc.oneof(fc.nat(3), fc.integer({ min: 252, max: 256 }), fc.integer({ min: 507, max: 509 }));
    const property = fc.property(fc.array(length, { maxLength: 5 }), (lengths) => {
      const bytes = bytesOf(lengths.map((count) => 'a7'.repeat(count)).join('00'));
      expect(cobsDecode(stuff(bytes))).toEqual(bytes);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe('packets', () => {
  const { encoded, accepted, ignored } = vectors.packets;

  it.each(encoded)('encodes $name', ({ packet, bytes }) => {
    expect(hex(encodePacket(packetOf(packet)))).toBe(bytes);
  });

  it.each([...encoded, ...accepted])('decodes $name', ({ packet, bytes }) => {
    expect(decodePacket(bytesOf(bytes))).toEqual(packetOf(packet));
  });

  it.each(ignored)('ignores $name', ({ bytes }) => {
    expect(decodePacket(bytesOf(bytes))).toBeUndefined();
  });

  it.each(vectors.tags)('tags a packet from $from to $to', ({ from, to, tag }) => {
    expect(tagOf(from, to)).toBe(tag);
  });

  it('unwraps counts on either side of a wrap, however many have gone before', () => {
    for (const wrap of [2 ** 32, 2 ** 52]) {
      expect(unwrapOffset(5, wrap - 3)).toBe(wrap + 5);
      expect(unwrapOffset(2 ** 32 - 3, wrap + 5)).toBe(wrap - 3);
      expect(unwrapNumber(0xfffe, wrap + 5)).toBe(wrap - 2);
      expect(unwrapNumber(5, wrap + 5)).toBe(wrap + 5);
    }
  });
});

describe('serial frames', () => {
  const { encoded, damaged } = vectors.serial;
  const [first, second] = encoded;

  it.each(encoded)('frames $name', ({ packet, frame }) => {
    expect(hex(encodeSerialFrame(bytesOf(packet)))).toBe(frame);
  });

  it('reads frames one byte at a time', () => {
    const reader = new SerialFrameReader();
    const line = bytesOf(encoded.map(({ frame }) => frame).join(''));
    const packets = [...line].flatMap((byte) => reader.read(Uint8Array.of(byte)));
    expect(packets.map(hex)).toEqual(encoded.map(({ packet }) => packet));
    expect(reader.damaged).toBe(0);
  });

  it.each(damaged)('counts $name as damage, and reads the next frame', ({ frame }) => {
    const reader = new SerialFrameReader();
    expect(reader.read(bytesOf(frame + first.frame)).map(hex)).toEqual([first.packet]);
    expect(reader.damaged).toBe(1);
  });

  it('is in step by the next frame, wherever it joins', () => {
    for (let skipped = 2; skipped < first.frame.length / 2; skipped++) {
      const line = bytesOf(first.frame + second.frame).subarray(skipped);
      expect(new SerialFrameReader().read(line).map(hex)).toEqual([second.packet]);
    }
  });

  it('takes a frame up to the greatest length, and none longer', () => {
    const frameOf = (stuffedLength: number) => encodeSerialFrame(new Uint8Array(stuffedLength - 5));
    const reader = new SerialFrameReader();
    expect(frameOf(MAX_FRAME_BYTES)).toHaveLength(MAX_FRAME_BYTES + 2);
    expect(reader.read(frameOf(MAX_FRAME_BYTES))).toHaveLength(1);
    expect(reader.read(frameOf(MAX_FRAME_BYTES + 1))).toHaveLength(0);
  });
});

describe('connections', () => {
  const { requests, answers, rejected } = vectors.connections;
  const firstRecord = (bytes: string) => [...new RecordReader().read(bytesOf(bytes))][0];

  it.each(requests)('writes and reads $name', ({ resuming, secret, token, bytes }) => {
    const request = { resuming, secret: bytesOf(secret), token };
    expect(hex(writeRequest(request))).toBe(bytes);
    expect(readRequest(firstRecord(bytes))).toEqual(request);
  });

  it.each(answers)('writes and reads the answer $verdict', ({ bytes, ...answer }) => {
    expect(hex(writeAnswer(answer))).toBe(bytes);
    expect(readAnswer(firstRecord(bytes))).toEqual(answer);
  });

  it.each(rejected)('rejects $name', ({ bytes, code }) => {
    expect(() => readRequest(firstRecord(bytes))).toThrow(expect.objectContaining({ code }));
  });

  it('finds the same records in chunks of any size', () => {
    const packets = vectors.packets.encoded.map(({ bytes }) => bytes);
    const stream = bytesOf(
      answers[0].bytes + packets.map((bytes) => hex(recordHeader(bytes.length / 2)) + bytes).join(''),
    );
    for (let size = 1; size <= stream.length; size++) {
      const reader = new RecordReader();
      const records: string[] = [];
      for (let at = 0; at < stream.length; at += size)
        records.push(...Array.from(reader.read(stream.slice(at, at + size)), hex));
      expect(records).toEqual([hex(firstRecord(answers[0].bytes)), ...packets]);
    }
  });
});
