// What goes wrong in a pool and is no failure of any one call.
import type { PoolSettings } from './options.ts';

export function warn(message: string, cause?: unknown): void {
  process.emitWarning(message, { type: 'CablegramWarning', detail: (cause as Error | undefined)?.stack });
}

const warned = new WeakSet<PoolSettings>();

/** Once for each pool. */
export function warnOfHeapLimit(settings: PoolSettings, actualMb: number): void {
  if (warned.has(settings)) return;
  warned.add(settings);
  const why = 'a flag such as --max-old-space-size holds for all threads';
  const advice = "drop the flag, or give the pool kind: 'process'";
  warn(`A pool's resourceLimits are ignored, and each worker may use ${actualMb} MB: ${why}; ${advice}`);
}
