// A pool of child processes smooths large recordings, and streams its progress back. Ctrl-C cancels the work.
//
//   node --import tsx examples/pool/main.ts [PASSES]

import { availableParallelism } from 'node:os';
import { fork } from 'cablegram/process';
import { type Remote, rpc } from 'cablegram/rpc';
import { codec, Recording } from './recording.ts';
import type { Worker } from './worker.ts';

/** 8 MB for each recording. */
const SAMPLE_COUNT = 2_000_000;
const passes = Number(process.argv[2] ?? 200);
if (!Number.isInteger(passes) || passes < 1) throw new Error('PASSES must be a whole number, 1 or more');

const waiting = ['violin', 'viola', 'cello', 'flute', 'oboe', 'horn'];
const cancel = new AbortController();
process.once('SIGINT', () => cancel.abort());

function record(name: string): Recording {
  const samples = new Float32Array(SAMPLE_COUNT).map((_, at) => Math.sin(at / 500) + Math.random() - 0.5);
  return new Recording(name, samples);
}

async function smooth(worker: Remote<Worker>, noisy: Recording): Promise<void> {
  let quarters = 0;
  for await (const step of worker.smooth(noisy, passes, cancel.signal)) {
    if (step instanceof Recording) {
      console.log(`${step.name}: roughness fell from ${noisy.roughness.toFixed(3)} to ${step.roughness.toFixed(3)}`);
    } else if (Math.floor(4 * step) > quarters) {
      quarters = Math.floor(4 * step);
      console.log(`${noisy.name}: ${25 * quarters}%`);
    }
  }
}

/** Starts a child, which takes the next recording whenever it is free. */
async function runWorker(): Promise<void> {
  const child = fork(new URL('worker.ts', import.meta.url), { codec });
  const worker = rpc<Worker>(child);
  try {
    for (let name = waiting.shift(); name; name = waiting.shift()) await smooth(worker, record(name));
    await child.close();
  } catch (error) {
    if (!cancel.signal.aborted) throw error;
    // A child that was still starting has died of the Ctrl-C, so its channel may not close in order.
    await child.close().catch(() => {});
  }
}

const size = Math.min(availableParallelism(), waiting.length);
console.log(`${size} workers; Ctrl-C cancels`);
await Promise.all(Array.from({ length: size }, runWorker));
if (cancel.signal.aborted) {
  console.log('Cancelled');
  process.exitCode = 130;
}
