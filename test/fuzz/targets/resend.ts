import assert from 'node:assert';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CablegramError } from '../../../protocol/errors.ts';
import { decodePacket, encodePacket, type Packet, tagOf, unwrapOffset } from '../../../protocol/packets.ts';
import { recordHeader, SECRET_BYTES, writeRequest } from '../../../protocol/resume.ts';
import { encodeSerialFrame, SerialFrameReader } from '../../../protocol/serial-frames.ts';
import vectors from '../../../protocol/vectors/resend.json' with { type: 'json' };
import { ignore } from '../../../src/channel/promises.ts';
import type { Receiver, Transport } from '../../../src/channel/transport.ts';
import { defaultCodec } from '../../../src/codec/codec.ts';
import { openClient } from '../../../transports/internal/network/client.ts';
import { networkSettings } from '../../../transports/internal/network/options.ts';
import { ChannelServer } from '../../../transports/internal/network/server.ts';
import type { LinkEvents } from '../../../transports/internal/resend/link.ts';
import { ResendTransport } from '../../../transports/internal/resend/transport.ts';
import { bytesHeldBy } from '../../support/memory.ts';
import { seeded, seededBytes } from '../../support/seeded.ts';
import type { FuzzTarget } from '../target.ts';

const bytesOf = (hex: string) => Uint8Array.from(Buffer.from(hex, 'hex'));
const joined = (parts: Uint8Array[]) => Uint8Array.from(Buffer.concat(parts));
const halves = (input: Uint8Array) => [input.slice(0, input.length >> 1), input.slice(input.length >> 1)];

const [goodFrame] = vectors.serial.encoded;

/** Whatever came before, the next good frame is read; and any short input, once framed, comes back as it was. */
function readSerialFrames(input: Uint8Array): void {
  const reader = new SerialFrameReader();
  for (const chunk of halves(input)) reader.read(chunk);
  assert.deepStrictEqual(reader.read(bytesOf(goodFrame.frame)).at(-1), bytesOf(goodFrame.packet));
  const packet = Uint8Array.from(input.subarray(0, 1000));
  assert.deepStrictEqual(reader.read(encodeSerialFrame(packet)), packet.length > 0 ? [packet] : []);
}

// Both ids lie just before a wrap.
const [OURS, THEIRS] = [2 ** 32 - 100, 2 ** 32 - 30];
const PROFILE = { packetBytes: 64, windowBytes: 1024, flightBytes: 512, roundTripMs: 60_000 };
const WRITTEN = seededBytes(3000, seeded(1));

/** Conversations in which each packet follows a byte that gives its length. */
function conversations(): Uint8Array[] {
  const tag = tagOf(THEIRS, OURS);
  const greeting = { version: 1, from: THEIRS, to: OURS, heartbeatMs: 1 };
  const data = (at: number): Packet => {
    return { kind: 'data', tag, number: THEIRS + at, offset: THEIRS + 20 * at, payload: WRITTEN.subarray(0, 20) };
  };
  const ack = (number: number, arrived: number, ...held: number[]): Packet => {
    const ranges = held.map((at) => [OURS + 64 * at, OURS + 64 * (at + 1)] as const);
    return { kind: 'ack', tag, number: OURS + number, offset: OURS + 64 * arrived, ranges };
  };
  const talks: Packet[][] = [
    [0, 2, 5, 3, 1, 1, 4].map(data),
    [ack(2, 2), ack(6, 2, 3, 5), ack(12, 3, 5, 7), ack(16, 8), ack(20, 8, 9, 10, 11, 12, 13, 14, 15, 16)],
    [{ kind: 'hello', ...greeting }, data(1), { kind: 'probe', tag, number: 9 }, ack(8, 0), { kind: 'end', tag }],
  ];
  return talks.map((packets) =>
    joined(
      [{ kind: 'welcome', ...greeting } as const, ...packets]
        .map(encodePacket)
        .flatMap((packet) => [Uint8Array.of(packet.length), packet]),
    ),
  );
}

/** Whatever its peer says, an end sends only what was written, at its right offset, and stays within its windows. */
async function takePackets(input: Uint8Array): Promise<void> {
  let events!: LinkEvents;
  const sent: Uint8Array[] = [];
  const send = (packet: Uint8Array) => sent.push(packet.slice());
  const link = { start: (given: LinkEvents) => (events = given), send, close: ignore };
  const transport = new ResendTransport(link, PROFILE, 0, OURS);
  transport.start({ data: ignore, space: () => undefined, end: ignore });
  transport.write([WRITTEN], ignore);
  try {
    for (let at = 0; at < input.length; at += 1 + input[at]) {
      events.heard();
      events.packet(input.slice(at + 1, at + 1 + input[at]));
      await Promise.resolve();
      // One window that came early, one that is sent again, and one that lies in up to three slabs of its size.
      assert(bytesHeldBy(transport) <= 5 * PROFILE.windowBytes);
      for (const packet of sent.splice(0).map(decodePacket)) {
        if (packet?.kind !== 'data') continue;
        const start = unwrapOffset(packet.offset, OURS) - OURS;
        assert.deepStrictEqual(packet.payload, WRITTEN.subarray(start, start + packet.payload.length));
      }
    }
  } finally {
    transport.abort();
  }
}

const TOKEN = 'clé';
const SETTINGS = networkSettings({ token: TOKEN }, [], 'the fuzzer', defaultCodec);
const OPENING_HEADER_BYTES = 7;

/** A connection that brings `input` and then stays open. It pauses after as many bytes as the first record declares. */
function connectionWith(input: Uint8Array): { transport: Transport; delivered: Promise<Receiver> } {
  let start!: Transport['start'];
  const delivered = new Promise<Receiver>((resolve) => {
    start = resolve;
  }).then(async (receiver) => {
    const end = OPENING_HEADER_BYTES + (input[3] ?? 0);
    for (const chunk of [input.slice(0, end), input.slice(end)]) {
      for (const half of halves(chunk)) receiver.data(half);
      await nextTurn();
    }
    return receiver;
  });
  return { transport: { start, write: (_chunks, done) => done(), close: ignore, abort: ignore }, delivered };
}

/** A link turns any exception into `CLOSED`, which would hide a fault of ours. */
const unwrapped = (error: unknown): unknown => (error as Error).cause ?? error;

async function takeRequest(input: Uint8Array): Promise<void> {
  const errors: CablegramError[] = [];
  const server = new ChannelServer(SETTINGS, { onError: (error) => errors.push(error) }, (channel) => channel.abort());
  const { transport, delivered } = connectionWith(input);
  const admitted = server.admit(transport, {});
  const receiver = await delivered;
  const closed = server.close({ timeout: 0 });
  receiver.end();
  await Promise.all([closed, admitted]);
  if (errors.length > 0) throw unwrapped(errors[0]);
}

async function takeAnswer(input: Uint8Array): Promise<void> {
  const { transport, delivered } = connectionWith(input);
  const stop = new AbortController();
  delivered.then(() => stop.abort(new CablegramError('TIMEOUT', 'The input is used up')));
  try {
    (await openClient(async () => transport, SETTINGS, { reconnect: true, signal: stop.signal })).abort();
  } catch (error) {
    throw unwrapped(error);
  }
}

/** Each opening alone, and with packets after it. */
function openings(examples: Uint8Array[]): Uint8Array[] {
  const packets = vectors.packets.encoded.flatMap(({ bytes }) => [recordHeader(bytes.length / 2), bytesOf(bytes)]);
  return examples.flatMap((opening) => [opening, joined([opening, ...packets])]);
}

const REQUESTS = [false, true].map((resuming) =>
  writeRequest({ resuming, secret: WRITTEN.subarray(0, SECRET_BYTES), token: TOKEN }),
);
const ANSWERS = vectors.connections.answers.map(({ bytes }) => bytesOf(bytes));

export default [
  {
    name: 'serial-frames',
    seeds: () => [
      bytesOf(vectors.serial.encoded.map(({ frame }) => frame).join('')),
      ...vectors.cobs.encoded.map(({ bytes }) => bytesOf(bytes)),
    ],
    run: readSerialFrames,
  },
  { name: 'resend-packets', seeds: conversations, run: takePackets },
  { name: 'resume-request', seeds: () => openings(REQUESTS), run: takeRequest },
  { name: 'resume-answer', seeds: () => openings(ANSWERS), run: takeAnswer },
] satisfies FuzzTarget[];
