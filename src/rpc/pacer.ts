import { clock } from '../channel/clock.ts';
import { afterPromiseCallbacks, pollUntil } from './event-loop.ts';
import { mayKeep } from './methods.ts';
import type { MessageSender } from './sender.ts';

/** A handler that keeps the thread for longer than this is slow. */
const QUICK_MS = 0.5;
/** The quick runs in a row after which a method counts as quick at first. */
const FIRST_TRIAL = 32;
/** After a slow run they go by its length, since a short one may be only a garbage collection, and holds little up. */
const TRIAL_PER_MS = 8;
const MAX_TRIAL = 256;
/** One run in this many of a quick method is timed as closely as one on trial. */
const CHECK_EVERY = 128;
/** Less than this leaves without the help of the event loop. */
const LARGE_BACKLOG_BYTES = 64 * 1024;
const UNKNOWN_MS = 50;
const MAX_DRAIN_MS = 1000;

interface Running {
  onDone: (() => void) | undefined;
}

/** What is known of how long one method keeps the thread. */
export class Pace {
  /** The quick runs that are still needed. Below zero, it counts the runs since. */
  private trial = FIRST_TRIAL;
  lastMs = UNKNOWN_MS;

  get isQuick(): boolean {
    return this.trial <= 0 && this.trial % CHECK_EVERY !== 0;
  }

  ran(since: number): void {
    this.lastMs = clock.read() - since;
    if (this.lastMs <= QUICK_MS) this.trial--;
    else this.trial = Math.max(this.trial, Math.min(Math.ceil(this.lastMs * TRIAL_PER_MS), MAX_TRIAL));
  }

  /** An async handler may do its work, and is answered, in promise callbacks. The next waits for those if need be. */
  began(since: number, invocation: Running): Promise<void> | undefined {
    if (!this.isQuick || clock.read() - since > QUICK_MS) return this.settle(since, invocation);
    this.trial--;
    return undefined;
  }

  private async settle(since: number, invocation: Running): Promise<void> {
    await new Promise<void>((resolve) => {
      invocation.onDone = resolve;
      afterPromiseCallbacks(resolve);
    });
    this.ran(since);
  }
}

/**
 * Sees that finished answers leave before a handler that may keep the thread, while the answers of methods that have
 * proved quick are still joined into few writes.
 */
export class Pacer {
  private readonly paces = new Map<string, Pace>();

  constructor(private readonly sender: MessageSender) {}

  paceOf(method: string): Pace {
    let pace = this.paces.get(method);
    if (pace === undefined) {
      pace = new Pace();
      if (mayKeep(this.paces, method)) this.paces.set(method, pace);
    }
    return pace;
  }

  /** Writes what is waiting. A large answer needs the event loop for that, and gets as long as the handler last took. */
  flushBefore({ lastMs }: Pace): Promise<void> | undefined {
    const { sender } = this;
    sender.flush();
    const backlog = (): number => (sender.ended ? 0 : (sender.channel.queuedBytes ?? 0));
    if (lastMs <= QUICK_MS || backlog() < LARGE_BACKLOG_BYTES) return undefined;
    return pollUntil(() => backlog() === 0, Math.min(lastMs, MAX_DRAIN_MS));
  }
}
