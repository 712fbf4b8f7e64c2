// What urlText and mailText both carry: a binary message, deflated if that is smaller. See protocol/text.md.
import { deflateSync, inflateSync } from 'fflate';
import { crc32 } from '../../../protocol/crc32.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { encodeUtf8 } from '../../../protocol/utf8.ts';
import { hostZlib } from '../../../protocol/zlib.ts';
import { overLimit } from '../../core/limits.ts';
import { type Alphabet, fromBase64, toBase64 } from '../common/base64.ts';
import type { FormatContext } from '../format.ts';

export const TEXT_VERSION = 1;

const STORED = 0;
const DEFLATED = 1;
/** The method, then the message's length in four bytes. */
const DEFLATED_HEADER = 5;
/** Two bits of deflate stand for at most 258 bytes. */
const MAX_DEFLATE_RATIO = 1032;
/** A shorter message is not worth setting up a compressor for. */
const DEFLATE_FROM = 32;
/** Shorter blocks than zlib's default, so that the sections of a message get codes of their own: up to 3% smaller. */
const MEMORY_LEVEL = 5;

/** The CRC-32 of ASCII text, as eight hexadecimal digits. */
export function checksumOf(text: string): string {
  return crc32(encodeUtf8(text)).toString(16).padStart(8, '0');
}

export function writePayload(value: unknown, context: FormatContext, alphabet: Alphabet): string {
  const message = context.toBinary(value);
  const deflated = message.length >= DEFLATE_FROM && message.length < 2 ** 32 ? deflate(message) : message;
  const isSmaller = DEFLATED_HEADER + deflated.length <= message.length;
  const [header, body] = isSmaller ? [DEFLATED_HEADER, deflated] : [1, message];
  const payload = new Uint8Array(header + body.length);
  payload[0] = isSmaller ? DEFLATED : STORED;
  if (isSmaller) new DataView(payload.buffer).setUint32(1, message.length, true);
  payload.set(body, header);
  return toBase64(payload, alphabet);
}

export function readPayload(text: string, context: FormatContext, alphabet: Alphabet): unknown {
  const payload = fromBase64(text, alphabet);
  if (payload?.[0] === STORED) return context.fromBinary(payload.subarray(1));
  if (payload?.[0] !== DEFLATED || payload.length < DEFLATED_HEADER) throw badPayload();
  const length = new DataView(payload.buffer, payload.byteOffset).getUint32(1, true);
  if (length > context.limits.maxBytes) throw overLimit('maxBytes', context.limits.maxBytes);
  if (length > payload.length * MAX_DEFLATE_RATIO) throw badPayload();
  const message = inflate(payload.subarray(DEFLATED_HEADER), length);
  if (message.length !== length) throw badPayload();
  return context.fromBinary(message);
}

function deflate(bytes: Uint8Array): Uint8Array {
  return hostZlib()?.deflateRawSync(bytes, { memLevel: MEMORY_LEVEL }) ?? deflateSync(bytes);
}

/** Gives at most one byte more than `length`, whatever the stream holds. */
function inflate(bytes: Uint8Array, length: number): Uint8Array {
  const room = length + 1;
  try {
    // One chunk with room to spare, so that zlib's output need not be joined.
    const options = { maxOutputLength: room, chunkSize: Math.max(room, 64) };
    return hostZlib()?.inflateRawSync(bytes, options) ?? inflateSync(bytes, { out: new Uint8Array(room) });
  } catch (cause) {
    throw badPayload({ cause });
  }
}

function badPayload(details?: { cause: unknown }): CablegramError {
  const message = 'The text has a good checksum but holds no message: the program that wrote it is at fault';
  return new CablegramError('MALFORMED', message, details);
}
