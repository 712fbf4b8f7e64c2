// The bodies of the Hello, Report and Abort frames: lists of numbered fields, of which unknown ones are skipped.
import { printable } from './errors.ts';
import { brokenProtocol, controlFrame, Kind, MIN_OPEN_CREDIT, PREAMBLE, VarintReader } from './frames.ts';
import { decodeUtf8, encodeUtf8 } from './utf8.ts';
import { MAX_VARINT_BYTES, writeVarint } from './varint.ts';

export interface Hello {
  maxBytes: number;
  maxObjects: number;
  /** The first credit. */
  credit: number;
  format: string;
  /** How often, in ms, this end wants a sign of life; 0 for never. */
  heartbeat: number;
  token?: string;
  /** This end takes joined posts and shared memory on its port. */
  threads?: boolean;
  /** This end reads pieces, and answers Mark frames. */
  lanes?: boolean;
  /** This end wants messages compressed. */
  deflate?: boolean;
}

export interface Report {
  /** A message may begin while fewer than this many message bytes have been sent in all. */
  credit: number;
  /** The message bytes that have arrived in all. */
  received: number;
}

export interface Abort {
  code: string;
  text: string;
}

const MAX_ABORT_TEXT = 500;
const MAX_REASON_LENGTH = 1000;

/** A field's id is twice its number, plus one if it holds bytes rather than a varint. */
function fieldsFrame(kind: Kind, values: readonly (number | string | undefined)[]): Uint8Array {
  const body: number[] = [];
  const scratch = new Uint8Array(MAX_VARINT_BYTES);
  const varint = (value: number): void => {
    for (let at = 0, end = writeVarint(scratch, 0, value); at < end; at++) body.push(scratch[at]);
  };
  for (let number = 0; number < values.length; number++) {
    const value = values[number];
    if (typeof value === 'number') {
      varint(2 * number);
      varint(Math.min(value, Number.MAX_SAFE_INTEGER));
    } else if (value !== undefined) {
      const text = encodeUtf8(value);
      varint(2 * number + 1);
      varint(text.length);
      body.push(...text);
    }
  }
  return controlFrame(kind, body);
}

class Fields {
  private readonly values = new Map<number, number | Uint8Array>();

  constructor(body: Uint8Array) {
    const reader = new VarintReader();
    let at = 0;
    const varint = (): number => {
      at = reader.read(body, at, body.length);
      if (at < 0) throw brokenProtocol('a field is cut off');
      return reader.value;
    };
    while (at < body.length) {
      const id = varint();
      const value = varint();
      const length = id % 2 === 1 ? value : 0;
      if (at + length > body.length) throw brokenProtocol('a field is cut off');
      if (this.values.has(id)) throw brokenProtocol('a field is repeated');
      this.values.set(id, id % 2 === 1 ? body.subarray(at, at + length) : value);
      at += length;
    }
  }

  number(number: number, least = 0): number {
    const value = (this.values.get(2 * number) as number | undefined) ?? 0;
    if (value < least) throw brokenProtocol(`field ${number} is missing or less than ${least}`);
    return value;
  }

  text(number: number): string | undefined {
    const bytes = this.values.get(2 * number + 1) as Uint8Array | undefined;
    return bytes && decodeUtf8(bytes);
  }
}

/** A first frame with the preamble before it. */
export const opening = (frame: Uint8Array): Uint8Array => Uint8Array.of(...PREAMBLE, ...frame);

export function writeHello(hello: Hello): Uint8Array {
  const { maxBytes, maxObjects, credit, format, heartbeat, token, threads, lanes, deflate } = hello;
  return fieldsFrame(Kind.Hello, [
    maxBytes,
    maxObjects,
    credit,
    format,
    heartbeat || undefined,
    token,
    ...[threads, lanes, deflate].map((flag) => (flag ? 1 : undefined)),
  ]);
}

export function readHello(body: Uint8Array): Hello {
  const fields = new Fields(body);
  return {
    maxBytes: fields.number(0, 1),
    maxObjects: fields.number(1, 1),
    credit: fields.number(2, MIN_OPEN_CREDIT),
    format: fields.text(3) ?? 'binary',
    heartbeat: fields.number(4),
    token: fields.text(5),
    threads: fields.number(6) === 1 || undefined,
    lanes: fields.number(7) === 1 || undefined,
    deflate: fields.number(8) === 1 || undefined,
  };
}

/** Announces a message of so many objects that is sent before the other end's limits are known. */
export const writeEarly = (objects: number): Uint8Array => fieldsFrame(Kind.Early, [objects]);

export const readEarly = (body: Uint8Array): number => new Fields(body).number(0);

/** Asks the other end to connect again, so many ms after this channel has ended. */
export const writeRetry = (delay: number): Uint8Array => fieldsFrame(Kind.Retry, [delay]);

export const readRetry = (body: Uint8Array): number => new Fields(body).number(0);

/** Asks for a Marked frame when the message of this number has been read. */
export const writeMark = (sequence: number): Uint8Array => fieldsFrame(Kind.Mark, [sequence]);

export const readMark = (body: Uint8Array): number => new Fields(body).number(0);

export function writeReport({ credit, received }: Report): Uint8Array {
  return fieldsFrame(Kind.Report, [credit, received]);
}

export function readReport(body: Uint8Array): Report {
  const fields = new Fields(body);
  return { credit: fields.number(0), received: fields.number(1) };
}

export function writeClosing(reason = ''): Uint8Array {
  return controlFrame(Kind.Closing, encodeUtf8(reason.slice(0, MAX_REASON_LENGTH)));
}

export function readClosing(body: Uint8Array): string | undefined {
  return body.length === 0 ? undefined : decodeUtf8(body);
}

export function writeAbort({ code, text }: Abort): Uint8Array {
  return fieldsFrame(Kind.Abort, [code, text.slice(0, MAX_ABORT_TEXT) || undefined]);
}

/** Both texts come back safe to print. */
export function readAbort(body: Uint8Array): Abort {
  const fields = new Fields(body);
  return { code: printable(fields.text(0) ?? 'CLOSED'), text: printable(fields.text(1) ?? '') };
}
