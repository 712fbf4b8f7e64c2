// A pool of threads smooths large recordings, and reports its progress. Ctrl-C cancels the work.
//
//   node --import tsx examples/pool/main.ts [PASSES]

import { pool } from 'cablegram/pool';
import { codec, Recording } from './recording.ts';

/** 8 MB for each recording. */
const SAMPLE_COUNT = 2_000_000;
const passes = Number(process.argv[2] ?? 200);
if (!Number.isInteger(passes) || passes < 1) throw new Error('PASSES must be a whole number, 1 or more');

const cancel = new AbortController();
process.once('SIGINT', () => cancel.abort());

// With `transfer`, the samples move to a worker and back without being copied.
await using workers = pool<typeof import('./tasks.ts')>(new URL('tasks.ts', import.meta.url), {
  size: 2,
  codec,
  transfer: true,
});

async function smooth(name: string): Promise<void> {
  const samples = new Float32Array(SAMPLE_COUNT).map((_, at) => Math.sin(at / 500) + Math.random() - 0.5);
  const noisy = new Recording(name, samples);
  const before = noisy.roughness;
  let quarters = 0;
  const onProgress = (done: number): void => {
    while (quarters < Math.floor(4 * done)) console.log(`${name}: ${25 * ++quarters}%`);
  };
  const { roughness } = await workers.with({ signal: cancel.signal }).smooth(noisy, { passes, onProgress });
  console.log(`${name}: roughness fell from ${before.toFixed(3)} to ${roughness.toFixed(3)}`);
}

console.log('Starting the workers; Ctrl-C cancels');
try {
  await Promise.all(['violin', 'viola', 'cello', 'flute', 'oboe', 'horn'].map(smooth));
} catch (error) {
  if (!cancel.signal.aborted) throw error;
  console.log('Cancelled');
  process.exitCode = 130;
}
