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
