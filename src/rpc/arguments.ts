// Signals, callbacks and streams among a call's arguments stay with the caller, and the handler gets stand-ins.
import { type CallMessage, checkArgumentCount, type LivePlace, NO_METHOD } from '../../protocol/calls.ts';
import { ignore } from '../channel/promises.ts';
import type { Codec } from '../codec/codec.ts';
import type { Method } from './methods.ts';
import { discard, isStream, type Stream } from './stream-source.ts';

type Fields = Record<string, unknown>;

/** A callback would otherwise see the `AsyncLocalStorage` of whoever opened the link, which may be another request's. */
function inCallersContext(callback: Method): Method {
  const AsyncResource = globalThis.process?.getBuiltinModule?.('node:async_hooks')?.AsyncResource;
  if (AsyncResource === undefined) return callback;
  const resource = new AsyncResource('cablegram');
  return (...args) => resource.runInAsyncScope(callback, undefined, ...args);
}

/** The arguments of one call that stayed with the caller. */
export class LiveArguments {
  readonly signals: AbortSignal[] = [];
  /** In the order of the message's `live`. A stream is replaced by what stops it, when it is opened. */
  private targets: (Method | Stream | { stop(): void })[] = [];

  get hasTargets(): boolean {
    return this.targets.length > 0;
  }

  add(target: Method | Stream): void {
    this.targets.push(typeof target === 'function' ? inCallersContext(target) : target);
    // A Node stream that fails before it is read, as for a missing file, would throw. Its reader gets the error later.
    if ('readableFlowing' in target) (target as { on?(event: string, listener: unknown): void }).on?.('error', ignore);
  }

  callback(index: number): Method | undefined {
    const target = this.targets[index];
    return typeof target === 'function' ? target : undefined;
  }

  /** Hands a stream out, once. `stop` is called when the call ends. */
  openStream(index: number, stop: () => void): Stream | undefined {
    const target = this.targets[index];
    if (!isStream(target)) return undefined;
    this.targets[index] = { stop };
    return target;
  }

  close(): void {
    for (const target of this.targets.splice(0)) {
      if (isStream(target)) discard(target);
      else if (typeof target !== 'function') target.stop();
    }
  }
}

/**
 * Takes them out of a message's `args`, noting their places in it. The caller's objects are not changed. `signal` is one
 * more that cancels the call, and that the handler does not see.
 */
export function takeLiveArguments(
  message: CallMessage,
  codec: Codec | undefined,
  signal?: AbortSignal,
): LiveArguments | undefined {
  const { args } = message;
  checkArgumentCount(args.length);
  let live = signal && new LiveArguments();
  live?.signals.push(signal as AbortSignal);
  for (let position = 0; position < args.length; position++) {
    const arg = args[position];
    if (typeof arg !== 'function' && (typeof arg !== 'object' || arg === null)) continue;
    if (isTarget(arg, codec)) {
      args[position] = null;
      live = addTarget(message, live, arg, position);
    } else if (isPlain(arg)) {
      live = takeFields(message, position, live, codec);
    } else if (arg instanceof AbortSignal) {
      args[position] = null;
      message.signals = [...(message.signals ?? []), position];
      live ??= new LiveArguments();
      live.signals.push(arg);
    }
  }
  return live;
}

function takeFields(
  message: CallMessage,
  position: number,
  before: LiveArguments | undefined,
  codec: Codec | undefined,
): LiveArguments | undefined {
  const options = message.args[position] as Fields;
  let live = before;
  let copy: Fields | undefined;
  for (const field in options) {
    // By its descriptor, so that a getter runs only once, when it is encoded.
    const value = field === 'signal' ? options.signal : Object.getOwnPropertyDescriptor(options, field)?.value;
    if (field === 'signal' && value instanceof AbortSignal) {
      message.options = [...(message.options ?? []), position];
      live ??= new LiveArguments();
      live.signals.push(value);
    } else if (isTarget(value, codec)) {
      live = addTarget(message, live, value, position, field);
    } else {
      continue;
    }
    copy ??= { ...options };
    copy[field] = null;
  }
  if (copy) message.args[position] = copy;
  return live;
}

function addTarget(
  message: CallMessage,
  before: LiveArguments | undefined,
  target: Method | Stream,
  ...place: [position: number, field?: string]
): LiveArguments {
  if (message.live === undefined) {
    message.name = message.method;
    message.method = NO_METHOD;
    message.live = [];
  }
  checkArgumentCount(message.live.push([typeof target === 'function' ? 'callback' : 'stream', ...place]));
  const live = before ?? new LiveArguments();
  live.add(target);
  return live;
}

function isTarget(value: unknown, codec: Codec | undefined): value is Method | Stream {
  return typeof value === 'function' || (isStream(value) && !isDefined(value, codec));
}

/** An instance of a class that the codec knows travels as a value, even if it can be iterated. */
function isDefined(stream: object, codec: Codec | undefined): boolean {
  if (codec === undefined || isPlain(stream)) return false;
  try {
    codec.encode(stream);
    return true;
  } catch {
    return false;
  }
}

/** In any realm. */
function isPlain(object: object): boolean {
  const prototype = Object.getPrototypeOf(object);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Puts a signal in each place from which one was taken. They all abort together, as the call does. */
export function putSignals({ args, signals, options }: CallMessage): AbortController | undefined {
  if (signals === undefined && options === undefined) return undefined;
  const controller = new AbortController();
  for (const place of options ?? []) Reflect.set(args[place] as Fields, 'signal', controller.signal);
  for (const place of signals ?? []) args[place] = controller.signal;
  return controller;
}

/** Puts a stand-in in each of the `places`. `use` calls the callback, or opens the stream, with that index. */
export function putTargets<Use extends AsyncIterable<unknown>>(
  args: unknown[],
  places: readonly LivePlace[],
  use: (index: number, label: string, args: unknown[]) => Use,
  opened: Use[],
): void {
  places.forEach(([kind, position, field], index) => {
    const label = field ?? `${kind} argument ${position + 1}`;
    const standIn =
      kind === 'callback'
        ? (...args: unknown[]) => use(index, label, args)
        : lazyStream(() => opened[opened.push(use(index, label, [])) - 1]);
    if (field === undefined) args[position] = standIn;
    else Reflect.defineProperty(args[position] as Fields, field, { value: standIn });
  });
}

/** Nothing is read from the caller's stream until the handler asks. */
function lazyStream(open: () => AsyncIterable<unknown>): AsyncIterable<unknown> {
  let iterator: AsyncIterator<unknown> | undefined;
  return {
    [Symbol.asyncIterator]() {
      iterator ??= open()[Symbol.asyncIterator]();
      return iterator;
    },
  };
}
