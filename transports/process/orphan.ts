// What a child does when its parent has gone.
import type { Socket } from 'node:net';
import type { FramedChannel } from '../../src/channel/channel.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import { DONE_BYTE, MESSAGE_MS } from './setup.ts';

/** An orphan has this long to tidy up, */
const GRACE_MS = 500;
/** or this long if it handles a signal, since the same signal may have ended its parent. */
const HANDLER_GRACE_MS = 10_000;
const TICK_MS = 100;
const SIGNALS: unknown[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK'];

type Reading = Pick<FramedChannel, 'closed' | 'readerPosition'>;

/** Returns what to call when the parent has gone, which ends a process that does not end by itself. */
export function orphanExit(channel: Reading, grace?: number): () => void {
  // A handler given to `once` is gone by the time that it is at work.
  let hadHandler = false;
  process.on('removeListener', (event) => {
    hadHandler ||= SIGNALS.includes(event);
  });
  let isGraceful = false;
  channel.closed.then((error) => {
    isGraceful = !error;
  });

  return () => {
    let position = channel.readerPosition;
    const watchdog = new Watchdog(TICK_MS, (ticks) => {
      if (isGraceful && position !== channel.readerPosition) {
        position = channel.readerPosition;
        watchdog.feed();
        return;
      }
      const hasHandler = hadHandler || SIGNALS.some((signal) => process.listenerCount(signal as string) > 0);
      const time = grace ?? (hasHandler ? HANDLER_GRACE_MS : GRACE_MS);
      const isAtWork = isGraceful && position !== undefined;
      if ((ticks + 1) * TICK_MS >= (isAtWork ? Math.max(time, MESSAGE_MS) : time)) process.exit(1);
    }).unref();
  };
}

/** After the channel has closed, tells the parent how the work on its last messages goes. */
export async function reportProgress(channel: Reading, lifeline: Socket): Promise<void> {
  await channel.closed;
  let position = channel.readerPosition;
  const watchdog = new Watchdog(TICK_MS, () => {
    const now = channel.readerPosition;
    if (now === undefined) watchdog.stop();
    if (now === undefined || now !== position) lifeline.write(Uint8Array.of(now === undefined ? DONE_BYTE : 0));
    position = now;
  }).unref();
}
