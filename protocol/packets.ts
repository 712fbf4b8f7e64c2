// The packets of the resend layer. See "Packets" in resend.md.

export const RESEND_VERSION = 1;

/** The furthest that a sender may run ahead of what has been acknowledged. */
export const MAX_WINDOW_BYTES = 4 * 2 ** 20;

/** The most ranges that one acknowledgement lists. */
export const MAX_RANGES = 8;

export const DATA_HEADER_BYTES = 11;

/** Packet numbers count modulo this, and offsets modulo 2^32. */
export const NUMBER_SPAN = 2 ** 16;

/** From the first offset up to, but not including, the second. */
export type Range = readonly [start: number, end: number];

export type Greeting = { kind: 'hello' | 'welcome'; version: number; from: number; to: number; heartbeatMs: number };
export type Data = { kind: 'data'; tag: number; number: number; offset: number; payload: Uint8Array };
export type Ack = { kind: 'ack'; tag: number; number: number; offset: number; ranges: readonly Range[] };
export type Probe = { kind: 'probe'; tag: number; number: number };
export type End = { kind: 'end'; tag: number };
export type Packet = Greeting | Data | Ack | Probe | End;

const CODES = { hello: 1, welcome: 2, data: 3, ack: 4, probe: 5, end: 6 } as const;
const GREETING_BYTES = 14;
const END_BYTES = 5;
const PROBE_BYTES = 7;
const RANGE_BYTES = 8;

// Where the fields lie in every packet but a greeting.
const TAG_AT = 1;
const NUMBER_AT = 5;
const OFFSET_AT = 7;

/** Little-endian, modulo 2³². */
export function writeUint32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >>> 8;
  bytes[at + 2] = value >>> 16;
  bytes[at + 3] = value >>> 24;
}

/** A time, which may be a fraction or Infinity, as a field can hold it. */
export function clampUint32(ms: number): number {
  return Math.min(Math.ceil(ms), 2 ** 32 - 1);
}

export function readUint32(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

/** What marks the packets that one end sends to another, and no packet of any other pair or direction. */
export function tagOf(from: number, to: number): number {
  return (to - from) >>> 0;
}

/** The count nearest to `near` that is `wrapped` modulo 2³². */
export function unwrapOffset(wrapped: number, near: number): number {
  return near + ((wrapped - near) | 0);
}

/** The greatest count up to `latest` that is `wrapped` modulo 2¹⁶. */
export function unwrapNumber(wrapped: number, latest: number): number {
  return latest - ((latest - wrapped) & (NUMBER_SPAN - 1));
}

/** Counts may be given unwrapped. */
export function encodePacket(packet: Packet): Uint8Array {
  switch (packet.kind) {
    case 'hello':
    case 'welcome': {
      const bytes = new Uint8Array(GREETING_BYTES);
      bytes[0] = CODES[packet.kind];
      bytes[1] = packet.version;
      writeUint32(bytes, 2, packet.from);
      writeUint32(bytes, 6, packet.to);
      writeUint32(bytes, 10, clampUint32(packet.heartbeatMs));
      return bytes;
    }
    case 'data': {
      const bytes = new Uint8Array(DATA_HEADER_BYTES + packet.payload.length);
      writeDataHeader(bytes, packet.tag, packet.number, packet.offset);
      bytes.set(packet.payload, DATA_HEADER_BYTES);
      return bytes;
    }
    case 'ack': {
      const bytes = new Uint8Array(DATA_HEADER_BYTES + RANGE_BYTES * packet.ranges.length);
      numbered(bytes, CODES.ack, packet.tag, packet.number);
      for (const [index, offset] of [packet.offset, ...packet.ranges.flat()].entries()) {
        writeUint32(bytes, OFFSET_AT + 4 * index, offset);
      }
      return bytes;
    }
    case 'probe':
      return numbered(new Uint8Array(PROBE_BYTES), CODES.probe, packet.tag, packet.number);
    case 'end':
      return tagged(new Uint8Array(END_BYTES), CODES.end, packet.tag);
  }
}

/** Makes `bytes` a data packet, whose payload is all that follows `DATA_HEADER_BYTES`. */
export function writeDataHeader(bytes: Uint8Array, tag: number, number: number, offset: number): void {
  writeUint32(numbered(bytes, CODES.data, tag, number), OFFSET_AT, offset);
}

function tagged(bytes: Uint8Array, code: number, tag: number): Uint8Array {
  bytes[0] = code;
  writeUint32(bytes, TAG_AT, tag);
  return bytes;
}

function numbered(bytes: Uint8Array, code: number, tag: number, number: number): Uint8Array {
  tagged(bytes, code, tag);
  bytes[NUMBER_AT] = number;
  bytes[NUMBER_AT + 1] = number >>> 8;
  return bytes;
}

/** Gives `undefined` for a packet that is to be ignored: too short, or of an unknown kind. A payload is a view. */
export function decodePacket(bytes: Uint8Array): Packet | undefined {
  const { length } = bytes;
  if (length < END_BYTES) return undefined;
  const code = bytes[0];
  if (code === CODES.hello || code === CODES.welcome) {
    if (length < GREETING_BYTES) return undefined;
    const kind = code === CODES.hello ? 'hello' : 'welcome';
    const [from, to, heartbeatMs] = [2, 6, 10].map((at) => readUint32(bytes, at));
    return { kind, version: bytes[1], from, to, heartbeatMs };
  }
  const tag = readUint32(bytes, TAG_AT);
  if (code === CODES.end) return { kind: 'end', tag };
  if (length < PROBE_BYTES) return undefined;
  const number = bytes[NUMBER_AT] | (bytes[NUMBER_AT + 1] << 8);
  if (code === CODES.probe) return { kind: 'probe', tag, number };
  if (length < DATA_HEADER_BYTES) return undefined;
  const offset = readUint32(bytes, OFFSET_AT);
  if (code === CODES.data) return { kind: 'data', tag, number, offset, payload: bytes.subarray(DATA_HEADER_BYTES) };
  if (code !== CODES.ack) return undefined;
  const ranges: Range[] = [];
  for (let at = DATA_HEADER_BYTES; at + RANGE_BYTES <= length && ranges.length < MAX_RANGES; at += RANGE_BYTES) {
    ranges.push([readUint32(bytes, at), readUint32(bytes, at + 4)]);
  }
  return { kind: 'ack', tag, number, offset, ranges };
}
