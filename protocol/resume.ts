// How a connection that can be replaced opens, and how packets travel on it. See "Connections" in resend.md.
import { readAbort } from './control.ts';
import { CablegramError, printable } from './errors.ts';
import { Kind, PREAMBLE, VarintReader } from './frames.ts';
import { clampUint32, readUint32, writeUint32 } from './packets.ts';
import { decodeUtf8, encodeUtf8 } from './utf8.ts';

export const RESUME_MAGIC = [0xc1, 0x52] as const;
export const RESUME_VERSION = 1;
export const SECRET_BYTES = 16;
export const MAX_OPENING_BYTES = 8 * 1024;
export const MAX_RECORD_BYTES = 128 * 1024;

const PREAMBLE_BYTES = RESUME_MAGIC.length + 1;
export const LENGTH_BYTES = 4;
const TOKEN_AT = 1 + SECRET_BYTES + 4;
const ANSWER_BYTES = 5;
const MAX_REASON_LENGTH = 500;

/** What a client says first. */
export interface Request {
  /** False until a server has accepted this secret. */
  readonly resuming: boolean;
  readonly secret: Uint8Array;
  /** Empty for none. */
  readonly token: string;
}

const VERDICTS = ['accepted', 'refused', 'unknown', 'unsupported', 'unavailable'] as const;

/** What a server says first. */
export interface Answer {
  readonly verdict: (typeof VERDICTS)[number];
  /** How long the server keeps the channel after a cut. */
  readonly keepMs: number;
  /** Why the client is not accepted, for people. */
  readonly reason?: string;
}

const malformed = (problem: string): CablegramError =>
  new CablegramError('MALFORMED', `The other end broke the protocol for resuming: ${problem}`);

/** Writes a record's length at the start of `header`. */
export function recordHeader(length: number, header: Uint8Array = new Uint8Array(LENGTH_BYTES)): Uint8Array {
  writeUint32(header, 0, length);
  return header;
}

function opening(body: Uint8Array): Uint8Array {
  return Uint8Array.of(...RESUME_MAGIC, RESUME_VERSION, ...recordHeader(body.length), ...body);
}

export function writeRequest({ resuming, secret, token }: Request): Uint8Array {
  const text = encodeUtf8(token);
  return opening(Uint8Array.of(Number(resuming), ...secret, ...recordHeader(text.length), ...text));
}

export function readRequest(record: Uint8Array): Request {
  const end = TOKEN_AT + readUint32(record, 1 + SECRET_BYTES);
  if (record.length < end) throw malformed('its request is cut off');
  return {
    resuming: (record[0] & 1) === 1,
    secret: new Uint8Array(record.subarray(1, 1 + SECRET_BYTES)),
    token: decodeUtf8(record.subarray(TOKEN_AT, end)),
  };
}

export function writeAnswer({ verdict, keepMs, reason }: Answer): Uint8Array {
  const body = new Uint8Array(ANSWER_BYTES);
  body[0] = VERDICTS.indexOf(verdict);
  writeUint32(body, 1, clampUint32(keepMs));
  if (!reason) return opening(body);
  const text = encodeUtf8(reason.slice(0, MAX_REASON_LENGTH));
  return opening(Uint8Array.of(...body, ...recordHeader(text.length), ...text));
}

export function readAnswer(record: Uint8Array): Answer {
  if (record.length < ANSWER_BYTES) throw malformed('its answer is cut off');
  const answer = { verdict: VERDICTS[record[0]] ?? 'refused', keepMs: readUint32(record, 1) };
  const start = ANSWER_BYTES + LENGTH_BYTES;
  const end = record.length > start ? start + readUint32(record, ANSWER_BYTES) : Infinity;
  return end > record.length ? answer : { ...answer, reason: printable(decodeUtf8(record.subarray(start, end))) };
}

/** Cuts one direction of a connection into records: its request or answer, and then packets. */
export class RecordReader {
  private stage: 'preamble' | 'length' | 'record' = 'preamble';
  private maxBytes = MAX_OPENING_BYTES;
  private wanted = PREAMBLE_BYTES;
  /** Where a part that does not come in one chunk is gathered. */
  private partial: Uint8Array | undefined = undefined;
  private filled = 0;

  get heldBytes(): number {
    return this.filled;
  }

  /** Gives the records that `chunk` completes. Each may be overwritten when the next is asked for. */
  *read(chunk: Uint8Array): Generator<Uint8Array, void> {
    for (let at = 0; at < chunk.length; ) {
      const piece = chunk.subarray(at, at + this.wanted - this.filled);
      at += piece.length;
      const part = piece.length === this.wanted ? piece : this.gather(piece);
      if (!part) break;
      if (this.stage === 'length') {
        this.expectRecord(readUint32(part, 0));
        continue;
      }
      const isRecord = this.stage === 'record';
      this.stage = 'length';
      this.wanted = LENGTH_BYTES;
      if (isRecord) yield part;
      else checkPreamble(part, chunk.subarray(at));
    }
    // A server has one of these for each client, and the next record may be long in coming.
    if (this.stage === 'length' && this.filled === 0) this.partial = undefined;
  }

  private gather(piece: Uint8Array): Uint8Array | undefined {
    if (!this.partial || this.partial.length < this.wanted) this.partial = new Uint8Array(this.wanted);
    this.partial.set(piece, this.filled);
    this.filled += piece.length;
    if (this.filled < this.wanted) return undefined;
    this.filled = 0;
    return this.partial.subarray(0, this.wanted);
  }

  private expectRecord(length: number): void {
    if (length === 0 || length > this.maxBytes) throw malformed(`a record has ${length} bytes`);
    this.stage = 'record';
    this.wanted = length;
    this.maxBytes = MAX_RECORD_BYTES;
  }
}

function checkPreamble([first, second, version]: Uint8Array, rest: Uint8Array): void {
  // A server that has no room refuses before it knows how the client speaks, and does so as a channel would.
  if (first === PREAMBLE[0] && second === PREAMBLE[1] && rest[0] === Kind.Abort) {
    const length = new VarintReader();
    const body = length.read(rest, 1, rest.length);
    const reason = body > 0 && body + length.value === rest.length && readAbort(rest.subarray(body)).text;
    if (reason) throw new CablegramError('REFUSED', `The other end refused the channel: ${reason}`, { reason });
  }
  if (first !== RESUME_MAGIC[0] || second !== RESUME_MAGIC[1]) {
    throw new CablegramError('REFUSED', 'The other end is not a Cablegram server that can resume; check the address');
  }
  if (version === 0) throw malformed('there is no version 0');
  if (version > RESUME_VERSION) {
    const versions = `version ${version} of the protocol for resuming, and this end has version ${RESUME_VERSION}`;
    throw new CablegramError('VERSION_TOO_NEW', `The other end needs ${versions}; upgrade cablegram here`);
  }
}
