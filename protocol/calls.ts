// The messages of `cablegram/rpc`. See calls.md.
import { CablegramError, type ErrorCode, printable } from './errors.ts';

export const CALLS_VERSION = 1;
/** An end of this revision or later takes callbacks and streams that `live` lists, and answers `report`. */
export const LIVE_REVISION = 2;
/** An end of this revision or later takes references. */
export const CALLS_REVISION = 3;
/** A stream's items that may be made and not yet taken. */
export const STREAM_WINDOW = 256;
/** No further item is made while those not yet taken have this many bytes. */
export const STREAM_WINDOW_BYTES = 4 * 2 ** 20;
/** The `method` of a call that revision 1 would misread. No end ever exposes it, so there the call fails. */
export const NO_METHOD = 'constructor';
/** A reader reports its count after each run of this many messages. */
export const REPORT_EVERY = 1024;

const MAX_TEXT = 1000;

/** Where a callback or a stream was: a position in `args`, and the name of a field if it was in an options object. */
export type LivePlace = [kind: 'callback' | 'stream', position: number, field?: string];

/** The `kind` of a reference. The first four last as long as the call whose arguments hold them. */
export type ReferenceKind = 'callback' | 'stream' | 'web-stream' | 'signal' | 'object' | 'function' | 'returned';

export interface CallMessage {
  call: number;
  method: string;
  args: unknown[];
  meta?: Record<string, unknown>;
  /** If the result is a stream, the most items that may be made and not yet taken. */
  window?: number;
  /** This call is not of an exposed method, but of what the reader has exported under this number. */
  target?: number;
  /** The places in `args` of signals, and of objects whose `signal` is one. */
  signals?: number[];
  options?: number[];
  /** With `live` or `target`, the method's name. */
  name?: string;
  live?: LivePlace[];
  /** The entries of `live` that are web streams. */
  web?: number[];
  /** The places in `args` of objects that held something live, and had no prototype. */
  bare?: number[];
  /** This call is not of a method, but of entry `argument` of `live` in the reader's own call number `of`. */
  of?: number;
  argument?: number;
}

/** A `CablegramError` as plain text, which any codec can read. */
export interface Failure {
  code: string;
  text?: string;
  path?: string;
}

/** Each kind is named by the field that holds its number. In a stream, `index` counts the items sent before. */
export interface Messages {
  rpc: { rpc: number; revision?: unknown };
  call: CallMessage;
  cancel: { cancel: number; reason?: unknown };
  more: { more: number; count: number };
  report: { report: number };
  arrived: { arrived: number; count: number };
  /** `uses` counts the calls of this call's callbacks that were sent before it, less those reported as unreadable. */
  return: { return: number; index?: number; value?: unknown; uses?: number };
  throw: { throw: number; index?: number; value?: unknown };
  fail: { fail: number } & Failure;
  stream: { stream: number };
  item: { item: number; index: number; value?: unknown };
  lost: { lost: number; sequence: number };
  unreadable: { unreadable: number } & Failure;
  read: { read: number };
  release: { release: number };
}

export type Message = Messages[keyof Messages];

type Fields = Record<string, unknown>;

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;
const isText = (value: unknown): boolean => value === undefined || typeof value === 'string';
const isFailure = ({ code, text, path }: Fields): boolean =>
  typeof code === 'string' && /^[A-Z_]{1,40}$/.test(code) && isText(text) && isText(path);
const isAnswer = ({ index }: Fields): boolean => index === undefined || isCount(index);
const isReturn = (fields: Fields): boolean => isAnswer(fields) && (fields.uses === undefined || isCount(fields.uses));
const isPlain = (value: unknown): boolean => Object.getPrototypeOf(value ?? 0) === Object.prototype;

/** An array with one element can claim any length, and spreading it would overflow the stack. */
const MAX_ARGUMENTS = 10_000;

function arePlaces(places: unknown, fits: (place: number) => boolean): boolean {
  if (places === undefined) return true;
  return (
    Array.isArray(places) && places.length <= MAX_ARGUMENTS && Array.from(places).every((n) => isCount(n) && fits(n))
  );
}

function isLivePlace(place: unknown, args: unknown[]): boolean {
  if (!Array.isArray(place)) return false;
  const [kind, position, field] = place;
  if ((kind !== 'callback' && kind !== 'stream') || !isCount(position) || position >= args.length) return false;
  if (field === undefined) return args[position] === null;
  const options = args[position] as Fields;
  return typeof field === 'string' && isPlain(options) && Object.hasOwn(options, field) && options[field] === null;
}

function isLiveCall({ name, live, web, of, argument, target }: Fields, args: unknown[]): boolean {
  if (target !== undefined && !(isCount(target) && isText(name))) return false;
  if (of !== undefined && !(isCount(of) && isCount(argument))) return false;
  if (live === undefined) return true;
  if (typeof name !== 'string' || !Array.isArray(live) || live.length > MAX_ARGUMENTS) return false;
  return Array.from(live).every((place) => isLivePlace(place, args)) && arePlaces(web, (entry) => entry < live.length);
}

function isCall(fields: Fields): boolean {
  const { method, args, signals, options, bare, meta, window } = fields;
  if (typeof method !== 'string' || !Array.isArray(args) || args.length > MAX_ARGUMENTS) return false;
  if (method === NO_METHOD && !isLiveCall(fields, args)) return false;
  if (meta !== undefined && !isPlain(meta)) return false;
  if (window !== undefined && !(isCount(window) && window > 0)) return false;
  if (signals === undefined && options === undefined && bare === undefined) return true;
  const holdsObject = (place: number): boolean => isPlain(args[place]);
  return (
    arePlaces(signals, (place) => place < args.length) &&
    arePlaces(options, holdsObject) &&
    arePlaces(bare, holdsObject)
  );
}

/** Whether a call is of an exposed method, and not of a callback, a stream argument or a remote object. */
export const isMethodCall = ({ method, of, target }: CallMessage): boolean =>
  method !== NO_METHOD || (of === undefined && target === undefined);

export function checkArgumentCount(count: number): void {
  if (count > MAX_ARGUMENTS)
    throw new CablegramError('LIMIT', `A call takes at most ${MAX_ARGUMENTS} arguments or callbacks; pass an array`);
}

const RARER_KINDS = Object.entries({
  item: ({ index }: Fields) => isCount(index),
  throw: isAnswer,
  more: ({ count }: Fields) => isCount(count),
  arrived: ({ count }: Fields) => isCount(count),
  stream: () => true,
  report: () => true,
  cancel: () => true,
  read: () => true,
  release: () => true,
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
  if (typeof fields.return === 'number') return checked('return', fields.return, isReturn(fields));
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

export const NO_REFERENCES =
  'The other end takes no remote objects, and callbacks, streams and signals only as arguments or their fields. ' +
  'It runs cablegram 1.1 or earlier, or its rpc was given a wrapper around a channel; upgrade it there';

/** An earlier release takes a later built-in for a class of the user's, and advises a definition that nobody can give. */
export function asTooNew({ code, text = '', path }: Failure, revision: number): Failure | undefined {
  const kind = code === 'UNKNOWN_CLASS' ? /"cablegram\.([\w.]{1,60})"/.exec(text)?.[1] : undefined;
  if (kind === undefined || revision >= (kind === 'Reference' ? CALLS_REVISION : LIVE_REVISION)) return undefined;
  const plainly =
    kind === 'Reference'
      ? NO_REFERENCES
      : `cablegram 1.0 cannot read a value of the kind ${kind}; upgrade the end that runs it`;
  return { code: 'VERSION_TOO_NEW', text: plainly, ...(path !== undefined && { path: path.slice(0, MAX_TEXT) }) };
}

export function fromFailure({ code, text, path }: Failure, context = ''): CablegramError {
  const message = text
    ? printable(text.slice(0, MAX_TEXT))
    : `The other end gave ${code}; more is over a message limit`;
  const error = new CablegramError(code as ErrorCode, `${context}${message}`);
  return Object.assign(error, path === undefined ? {} : { path }, { remote: true });
}
