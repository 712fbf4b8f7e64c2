import type { CallMessage } from '../../protocol/calls.ts';

type Options = { signal?: unknown };

/** Takes the signals out of a call's arguments, noting their places in the message. The caller's objects are not changed. */
export function takeSignals(message: CallMessage): AbortSignal[] | undefined {
  const { args } = message;
  let signals: AbortSignal[] | undefined;
  for (let place = 0; place < args.length; place++) {
    const arg = args[place];
    if (typeof arg !== 'object' || arg === null) continue;
    if (isPlain(arg)) {
      const { signal } = arg as Options;
      if (signal === undefined || !(signal instanceof AbortSignal)) continue;
      args[place] = { ...arg, signal: null };
      message.options = [...(message.options ?? []), place];
      signals = [...(signals ?? []), signal];
    } else if (arg instanceof AbortSignal) {
      args[place] = null;
      message.signals = [...(message.signals ?? []), place];
      signals = [...(signals ?? []), arg];
    }
  }
  return signals;
}

/** In any realm. */
function isPlain(object: object): boolean {
  const prototype = Object.getPrototypeOf(object);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Puts a signal in each place from which `takeSignals` took one. They all abort together, as the call does. */
export function putSignals({ args, signals, options }: CallMessage): AbortController | undefined {
  if (signals === undefined && options === undefined) return undefined;
  const controller = new AbortController();
  for (const place of options ?? []) (args[place] as Options).signal = controller.signal;
  for (const place of signals ?? []) args[place] = controller.signal;
  return controller;
}

interface Cancellable {
  cancel(reason: unknown): void;
}

/** Listens once to each signal, however many calls share it: Node warns of a leak at the eleventh listener. */
export class SignalWatch {
  private readonly calls = new Map<AbortSignal, Set<Cancellable>>();

  add(signal: AbortSignal, call: Cancellable): void {
    if (this.calls.get(signal)?.add(call)) return;
    this.calls.set(signal, new Set([call]));
    signal.addEventListener('abort', this.aborted);
  }

  remove(signal: AbortSignal, call: Cancellable): void {
    const calls = this.calls.get(signal);
    if (!calls?.delete(call) || calls.size > 0) return;
    this.calls.delete(signal);
    signal.removeEventListener('abort', this.aborted);
  }

  private readonly aborted = (event: Event): void => {
    const signal = event.target as AbortSignal;
    for (const call of this.calls.get(signal) ?? []) call.cancel(signal.reason);
  };
}
