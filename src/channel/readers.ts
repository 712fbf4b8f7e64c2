import { CablegramError, printable } from '../../protocol/errors.ts';
import { checkOptions } from '../core/options.ts';
import { hookFailed } from '../core/value-error.ts';
import type { Inbox } from './inbox.ts';
import { checkFunction, checkSignal } from './options.ts';
import { DONE } from './promises.ts';
import { type QueueNode, WaitQueue } from './wait-queue.ts';

export interface ReaderEvents {
  /** A message was taken, or someone began or ceased to wait for one. */
  readersChanged(): void;
  /** A listener has no `onError` for this. Returns true if that ended the channel. */
  listenerFailed(error: CablegramError): boolean;
  readonly closeReason: string | undefined;
}

interface Waiter<In> extends QueueNode<Waiter<In>> {
  resolve(message: In): void;
  reject(reason: unknown): void;
  /** There was an orderly close. */
  finish(reason?: string): void;
}

interface Listener<In> {
  readonly onMessage: (message: In) => unknown;
  readonly onError: ((error: CablegramError) => void) | undefined;
  /** It is running, or a promise that it returned is pending. */
  busy: boolean;
}

export const closedError = (cause?: CablegramError, reason?: string): CablegramError =>
  cause
    ? new CablegramError('CLOSED', `The channel is closed: ${cause.message}`, { cause })
    : new CablegramError('CLOSED', `The channel is closed${reason ? `: ${printable(reason)}` : ''}`, { reason });

const inUse = (): CablegramError =>
  new CablegramError('BAD_OPTION', 'A listener excludes other readers of a channel; stop the one that it has first');

function rejectAsClosed(this: Waiter<unknown>, reason?: string): void {
  this.reject(closedError(undefined, reason));
}

function liveSignal(options: { signal?: AbortSignal }): AbortSignal | undefined {
  checkOptions(options, ['signal'], 'receive');
  checkSignal(options.signal);
  options.signal?.throwIfAborted();
  return options.signal;
}

/** Hands the inbox's messages to `receive`, `for await` or a listener. */
export class Readers<In> {
  private readonly inbox: Inbox;
  private readonly events: ReaderEvents;
  private readonly waiters = new WaitQueue<Waiter<In>>();
  private listener: Listener<In> | undefined;
  /** A reader was given a message, and has not asked for the next. */
  private isAtWork = false;
  private isEnded = false;
  private error: CablegramError | undefined;

  constructor(inbox: Inbox, events: ReaderEvents) {
    this.inbox = inbox;
    this.events = events;
  }

  get waiting(): boolean {
    return this.listener !== undefined || this.waiters.first !== undefined;
  }

  /** True if a message is unread, or a reader is at work on one. */
  get behind(): boolean {
    return (this.listener ? this.listener.busy : this.isAtWork) || this.inbox.ready;
  }

  receive(options?: { signal?: AbortSignal }): Promise<In> {
    if (options === undefined && !this.waiting && this.inbox.ready) {
      try {
        return Promise.resolve(this.take());
      } catch (error) {
        return Promise.reject(error);
      }
    }
    return new Promise((resolve, reject) => {
      const signal = options === undefined ? undefined : liveSignal(options);
      const waiter: Waiter<In> = { resolve, reject, finish: rejectAsClosed, before: undefined, after: undefined };
      if (signal) this.watch(signal, waiter);
      this.wait(waiter);
    });
  }

  iterator(): AsyncIterableIterator<In> {
    const finished = { done: true, value: undefined } as const;
    let left = false;
    let latest: Waiter<In> | undefined;
    return {
      next: () => {
        if (left) return Promise.resolve(finished);
        if (!this.waiting && this.inbox.ready) {
          try {
            return Promise.resolve({ done: false, value: this.take() });
          } catch (error) {
            return Promise.reject(error);
          }
        }
        return new Promise((resolve, reject) => {
          const settle = (result: IteratorResult<In>): void => {
            if (latest === waiter) latest = undefined;
            resolve(result);
          };
          const waiter: Waiter<In> = {
            resolve: (value) => settle({ done: false, value }),
            reject,
            finish: () => settle(finished),
            before: undefined,
            after: undefined,
          };
          latest = waiter;
          this.wait(waiter);
        });
      },
      return: () => {
        left = true;
        this.isAtWork = false;
        if (latest && this.withdraw(latest)) latest.finish();
        return Promise.resolve(finished);
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  listen(onMessage: (message: In) => unknown, onError?: (error: CablegramError) => void): () => void {
    checkFunction(onMessage, 'listener');
    if (onError !== undefined) checkFunction(onError, 'onError');
    if (this.waiting) throw inUse();
    const listener = { onMessage, onError, busy: false };
    this.listener = listener;
    this.events.readersChanged();
    DONE.then(() => this.deliver());
    return () => this.stop(listener);
  }

  deliver(): void {
    if (this.listener) {
      this.feed(this.listener);
      return;
    }
    const waiters = this.waiters;
    if (waiters.first === undefined) return;
    while (waiters.first !== undefined) {
      const waiter = waiters.first;
      const { ready } = this.inbox;
      if (!ready && !this.isEnded) break;
      waiters.delete(waiter);
      this.isAtWork = ready;
      if (ready) {
        try {
          waiter.resolve(this.inbox.take() as In);
        } catch (error) {
          waiter.reject(error);
        }
      } else if (this.error) {
        waiter.reject(this.error);
      } else {
        waiter.finish(this.events.closeReason);
      }
    }
    this.events.readersChanged();
  }

  /** No more will arrive. What has arrived stays readable. */
  end(error: CablegramError | undefined): void {
    this.isEnded = true;
    this.error = error;
    if (!this.listener) this.deliver();
  }

  private take(): In {
    this.isAtWork = this.listener === undefined;
    try {
      return this.inbox.take() as In;
    } finally {
      this.events.readersChanged();
    }
  }

  private wait(waiter: Waiter<In>): void {
    if (this.listener) {
      waiter.reject(inUse());
      return;
    }
    this.isAtWork = false;
    this.waiters.add(waiter);
    this.deliver();
  }

  private withdraw(waiter: Waiter<In>): boolean {
    const wasWaiting = this.waiters.delete(waiter);
    this.events.readersChanged();
    return wasWaiting;
  }

  /** Lets `signal` cancel the wait, and lets go of the signal when the wait ends. */
  private watch(signal: AbortSignal, waiter: Waiter<In>): void {
    const { resolve, reject } = waiter;
    const cancel = (): void => {
      if (this.withdraw(waiter)) waiter.reject(signal.reason);
    };
    signal.addEventListener('abort', cancel);
    waiter.resolve = (message) => {
      signal.removeEventListener('abort', cancel);
      resolve(message);
    };
    waiter.reject = (reason) => {
      signal.removeEventListener('abort', cancel);
      reject(reason);
    };
  }

  private stop(listener: Listener<In>): void {
    if (this.listener !== listener) return;
    this.listener = undefined;
    this.events.readersChanged();
  }

  private feed(listener: Listener<In>): void {
    if (listener.busy) return;
    listener.busy = true;
    const inbox = this.inbox;
    const { onMessage } = listener;
    while (this.listener === listener && inbox.ready) {
      let message: In;
      try {
        message = this.take();
      } catch (error) {
        this.report(listener, error as CablegramError);
        continue;
      }
      try {
        const result = onMessage(message);
        if (result !== DONE && typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') {
          this.resumeAfter(result, listener, inbox.sequence);
          return;
        }
      } catch (cause) {
        this.report(listener, listenerError('listener', cause, inbox.sequence));
      }
    }
    listener.busy = false;
  }

  private resumeAfter(result: unknown, listener: Listener<In>, sequence: number): void {
    const resume = (): void => {
      listener.busy = false;
      this.feed(listener);
    };
    Promise.resolve(result).then(resume, (cause) => {
      this.report(listener, listenerError('listener', cause, sequence));
      resume();
    });
  }

  private report(listener: Listener<In>, error: CablegramError): void {
    const { onError } = listener;
    const giveUp = (error: CablegramError): void => {
      if (this.events.listenerFailed(error)) this.stop(listener);
    };
    const onErrorFailed = (cause: unknown): void => giveUp(listenerError('onError', cause, error.sequence));
    try {
      if (onError) Promise.resolve(onError(error)).catch(onErrorFailed);
      else giveUp(error);
    } catch (cause) {
      onErrorFailed(cause);
    }
  }
}

function listenerError(hook: string, cause: unknown, sequence?: number): CablegramError {
  return hookFailed(`On message ${sequence}, the channel's ${hook}`, cause).at(undefined, sequence);
}
