import { liveBytes } from '../support/live-bytes.ts';

export interface Usage {
  /** The heap and the array buffers, in MiB, after collecting garbage. */
  live: number;
  /** In MiB. It also shows native leaks, but moves with the allocator's moods. */
  resident: number;
  /** Sockets, timers and the like. */
  handles: number;
}

/** What each figure may grow by, however long the run. Compiled code and bounded caches need some room. */
const ALLOWANCE: Usage = { live: 4, resident: 128, handles: 16 };

export async function measure(): Promise<Usage> {
  const live = await liveBytes();
  const handles = process.getActiveResourcesInfo().length;
  return { live: live / 2 ** 20, resident: process.memoryUsage.rss() / 2 ** 20, handles };
}

/**
 * Compares the second quarter of a run with the last; the first is for warming up. Each counts by its lowest figure,
 * which a leak raises and a passing peak does not.
 */
export function trends(samples: Usage[]) {
  const quarter = Math.floor(samples.length / 4);
  return (Object.keys(ALLOWANCE) as (keyof Usage)[]).map((figure) => {
    const [early, late] = [samples.slice(quarter, 2 * quarter), samples.slice(-quarter)].map((part) =>
      Math.min(...part.map((usage) => usage[figure])),
    );
    return { figure, early, late, flat: late - early <= ALLOWANCE[figure] };
  });
}
