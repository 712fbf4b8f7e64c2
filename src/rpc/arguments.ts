// Signals, callbacks and streams among a call's arguments stay with the caller, and the handler gets stand-ins.
import type { Codec } from '../codec/codec.ts';
import type { Method } from './methods.ts';
import { behind, type Referent } from './referent.ts';
import { discard, isStream, isWebStream, muffle, type Stream } from './stream-source.ts';

/** A callback or a stream. Among the arguments it also takes the place of a stream that the codec would write as a record. */
export class LiveArgument {
  readonly kind: 'callback' | 'stream' | 'web-stream';
  readonly callback: Method | undefined;
  private stream: Stream | undefined;
  private stop: (() => void) | undefined;

  constructor(value: Method | Stream) {
    if (typeof value === 'function') {
      this.kind = 'callback';
      this.callback = inCallersContext(value);
      return;
    }
    this.kind = isWebStream(value) ? 'web-stream' : 'stream';
    this.stream = value;
    muffle(value);
  }

  /** Hands a stream out, once. `stop` is called when the call ends. */
  open(stop: () => void): Stream | undefined {
    const { stream } = this;
    if (stream) this.stop = stop;
    this.stream = undefined;
    return stream;
  }

  close(): void {
    const { stream, stop } = this;
    this.stream = this.stop = undefined;
    if (stream) discard(stream);
    stop?.();
  }
}

/** A callback would otherwise see the `AsyncLocalStorage` of whoever opened the link, which may be another request's. */
function inCallersContext(callback: Method): Method {
  const AsyncResource = globalThis.process?.getBuiltinModule?.('node:async_hooks')?.AsyncResource;
  if (AsyncResource === undefined) return callback;
  const resource = new AsyncResource('cablegram');
  return (...args) => resource.runInAsyncScope(callback, undefined, ...args);
}

/** Whether a value is a callback, a signal or a stream. Each lasts as long as the call that it is passed to. */
export const isLive = (value: object): boolean =>
  typeof value === 'function' || value instanceof AbortSignal || value instanceof LiveArgument || isStream(value);

/** Something live that is an argument, or a field of one. */
export interface Place {
  readonly position: number;
  readonly field: string | undefined;
  readonly value: object;
  /** It is a stream that the codec would write as a record. */
  readonly isRecord: boolean;
}

/** What one call has left at this end. */
export class LiveArguments {
  readonly signals: AbortSignal[] = [];
  places: readonly Place[] = [];
  /** The numbers that the callbacks and streams have in the export table. */
  exported: number[] = [];
  /** Those that the message lists in `live`, in that order. */
  listed: LiveArgument[] = [];
  /** How many uses of the callbacks have come. */
  uses = 0;
  /** The handler is given a signal, a callback or a stream. */
  reachesHandler = false;
  /** Set while a message with listed arguments is written for an end that may take references. */
  rewrite: 'possible' | 'needed' | undefined;
  private readonly all = new Map<object, LiveArgument>();
  private readonly referents: Referent[] = [];

  /** The attempts at one call share the arguments of its `owner`, which outlast each of them. */
  constructor(private readonly owner: LiveArguments | undefined) {}

  add(value: object): LiveArgument {
    if (value instanceof LiveArgument) return value;
    if (this.owner) return this.owner.add(value);
    const argument = this.all.get(value) ?? new LiveArgument(value as Method | Stream);
    this.all.set(value, argument);
    return argument;
  }

  /** Holds an original until the call has ended. */
  keep(referent: Referent): void {
    referent.hold();
    (this.owner ?? this).referents.push(referent);
  }

  /** The message needs a reference after all. Returns true if it is to be written again, with references throughout. */
  mustRewrite(): boolean {
    this.rewrite &&= 'needed';
    return this.rewrite === 'needed';
  }

  close(): void {
    for (const argument of this.all.values()) argument.close();
    this.all.clear();
    this.places = this.listed = [];
    for (const referent of this.referents.splice(0)) referent.release();
  }
}

/**
 * Finds what is live among the arguments and their fields. The codec finds it at any depth, but an older end takes it
 * only in these places, and only here is a plain object that can be iterated taken for a stream.
 */
export function findPlaces(args: readonly unknown[], codec: Codec | undefined): Place[] | undefined {
  let places: Place[] | undefined;
  for (let position = 0; position < args.length; position++) {
    const arg = args[position];
    if (!isObject(arg)) continue;
    const place = placeOf(arg, position, undefined, codec);
    if (place) places = append(places, place);
    if (place || !isPlain(arg)) continue;
    for (const field in arg) {
      // By its descriptor, so that a getter runs only once, when it is encoded.
      const value = field === 'signal' ? Reflect.get(arg, field) : Object.getOwnPropertyDescriptor(arg, field)?.value;
      const place = isObject(value) ? placeOf(value, position, field, codec) : undefined;
      if (place) places = append(places, place);
    }
  }
  return places;
}

const isObject = (value: unknown): value is object =>
  typeof value === 'object' ? value !== null : typeof value === 'function';

function append(places: Place[] | undefined, place: Place): Place[] {
  places?.push(place);
  return places ?? [place];
}

function placeOf(value: object, position: number, field: string | undefined, codec?: Codec): Place | undefined {
  if (typeof value === 'function') return behind(value) ? undefined : { position, field, value, isRecord: false };
  if (isStream(value)) {
    const form = formOf(value, codec);
    return form === 'instance' ? undefined : { position, field, value, isRecord: form === 'record' };
  }
  const mayBeSignal = field === undefined || field === 'signal';
  return mayBeSignal && value instanceof AbortSignal ? { position, field, value, isRecord: false } : undefined;
}

/** How the codec would write an async iterable. An instance of a class that it knows travels as a value. */
function formOf(stream: object, codec: Codec | undefined): 'record' | 'instance' | undefined {
  if (codec === undefined || isPlain(stream)) return 'record';
  try {
    const classes = codec.binary?.classes;
    // The codec of an earlier release has no way to ask, so encoding is tried.
    if (classes?.strategyOf === undefined) return codec.encode(stream) && 'instance';
    const strategy = classes.strategyOf(Object.getPrototypeOf(stream), false, stream);
    return strategy && (strategy.kind === 'object' ? 'record' : 'instance');
  } catch {
    return 'record';
  }
}

/** In any realm. */
function isPlain(object: object): boolean {
  const prototype = Object.getPrototypeOf(object);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A copy of `args` with other values in some places. The caller's objects are not changed, and those that were shared still are. */
export function replaced(args: readonly unknown[], places: readonly Place[], by: (place: Place) => unknown): unknown[] {
  const copies = new Map<unknown, object>();
  const result = [...args];
  for (const place of places) {
    const { position, field } = place;
    if (field === undefined) {
      result[position] = by(place);
      continue;
    }
    const copy = copies.get(args[position]) ?? { ...(args[position] as object) };
    copies.set(args[position], copy);
    result[position] = Object.defineProperty(copy, field, { value: by(place), enumerable: true });
  }
  return result;
}

/** The arguments as the codec is to see them when it writes references. */
export function withStreamsMarked(args: unknown[], live: LiveArguments): unknown[] {
  const records = live.places.filter((place) => place.isRecord);
  return records.length === 0 ? args : replaced(args, records, ({ value }) => live.add(value));
}
