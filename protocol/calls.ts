// The messages of `cablegram/rpc`. See calls.md.
import { CablegramError, type ErrorCode, printable } from './errors.ts';

export const CALLS_VERSION = 1;
/** A stream's items that may be made and not yet taken. */
export const STREAM_WINDOW = 256;
/** A reader reports its count after each run of this many messages. */
export const REPORT_EVERY = 1024;

const MAX_TEXT = 1000;

export interface CallMessage {
  call: number;
  method: string;
  args: unknown[];
  /** The places in `args` of signals, and of objects whose `signal` is one. */
  signals?: number[];
  options?: number[];
}

/** A `CablegramError` as plain text, which any codec can read. */
export interface Failure {
  code: string;
  text?: string;
  path?: string;
}

/** Each kind is named by the field that holds its number. In a stream, `index` counts the items sent before. */
export interface Messages {
  rpc: { rpc: number };
  call: CallMessage;
  cancel: { cancel: number; reason?: unknown };
  more: { more: number; count: number };
  return: { return: number; index?: number; value?: unknown };
  throw: { throw: number; index?: number; value?: unknown };
  fail: { fail: number } & Failure;
  stream: { stream: number };
  item: { item: number; index: number; value?: unknown };
  lost: { lost: number; sequence: number };
  unreadable: { unreadable: number } & Failure;
  read: { read: number };
}

export type Message = Messages[keyof Messages];

type Fields = Record<string, unknown>;

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;
const isText = (value: unknown): boolean => value === undefined || typeof value === 'string';
const isFailure = ({ code, text, path }: Fields): boolean =>
  typeof code === 'string' && /^[A-Z_]{1,40}$/.test(code) && isText(text) && isText(path);
const isAnswer = ({ index }: Fields): boolean => index === undefined || isCount(index);
const isPlain = (value: unknown): boolean => Object.getPrototypeOf(value ?? 0) === Object.prototype;

/** An array with one element can claim any length, and spreading it would overflow the stack. */
const MAX_ARGUMENTS = 10_000;

function arePlaces(places: unknown, fits: (place: number) => boolean): boolean {
  if (places === undefined) return true;
  return (
    Array.isArray(places) && places.length <= MAX_ARGUMENTS && Array.from(places).every((n) => isCount(n) && fits(n))
  );
}

function isCall({ method, args, signals, options }: Fields): boolean {
  if (typeof method !== 'string' || !Array.isArray(args) || args.length > MAX_ARGUMENTS) return false;
  if (signals === undefined && options === undefined) return true;
  return arePlaces(signals, (place) => place < args.length) && arePlaces(options, (place) => isPlain(args[place]));
}

export function checkArgumentCount(count: number): void {
  if (count > MAX_ARGUMENTS)
    throw new CablegramError('LIMIT', `A call takes at most ${MAX_ARGUMENTS} arguments; pass an array`);
}

const RARER_KINDS = Object.entries({
  item: ({ index }: Fields) => isCount(index),
  throw: isAnswer,
  more: ({ count }: Fields) => isCount(count),
  stream: () => true,
  cancel: () => true,
  read: () => true,
  fail: isFailure,
  unreadable: isFailure,
  lost: ({ sequence }: Fields) => isCount(sequence),
  rpc: () => true,
}) as [keyof Messages, (fields: Fields) => boolean][];

/** The kind of a message whose fields are in order, or `undefined` for one that is no part of this protocol. */
export function kindOf(message: unknown): keyof Messages | undefined {
  if (typeof message !== 'object' || message === null) return undefined;
  const fields = message as Fields;
  if (typeof fields.call === 'number') return checked('call', fields.call, isCall(fields));
  if (typeof fields.return === 'number') return checked('return', fields.return, isAnswer(fields));
  for (const [kind, isValid] of RARER_KINDS) {
    const number = fields[kind];
    if (typeof number === 'number') return checked(kind, number, isValid(fields));
  }
  return undefined;
}

function checked(kind: keyof Messages, number: number, isValid: boolean): keyof Messages {
  if (isValid && isCount(number) && number > 0) return kind;
  throw brokenCalls(`its "${kind}" message has a missing or wrong field`);
}

export function brokenCalls(how: string): CablegramError {
  return new CablegramError('MALFORMED', `The other end broke the protocol of calls: ${how}`);
}

export function toFailure({ code, message, path }: CablegramError, context = ''): Failure {
  const text = `${context}${message}`.slice(0, MAX_TEXT);
  return path === undefined ? { code, text } : { code, text, path: path.slice(0, MAX_TEXT) };
}

export function fromFailure({ code, text, path }: Failure, context = ''): CablegramError {
  const message = text
    ? printable(text.slice(0, MAX_TEXT))
    : `The other end gave ${code}; more is over a message limit`;
  const error = new CablegramError(code as ErrorCode, `${context}${message}`);
  return Object.assign(error, path === undefined ? {} : { path }, { remote: true });
}
