// Runs one subject, and measures a round of a row whenever the main process asks.
import { Bench } from 'tinybench';
import { loadSuite, type Reading, subjectsOf, type Work } from './suite.ts';

/** Fast operations are timed in batches of about this long, so that reading the clock does not count. */
const BATCH_MS = 0.2;

const [suite, subject, ...documents] = process.argv.slice(2);
const rows = (await loadSuite(suite))(documents);
const kept: unknown[] = [];

/** Gives the mean time of one unit of work in nanoseconds. The mean, because collecting garbage is part of the cost. */
async function timer({ run, count = 1 }: Work): Promise<(milliseconds: number) => Promise<number>> {
  const first = run();
  const isAsync = first instanceof Promise;
  await first;
  let batch = 1;
  const runBatch = (): void => {
    for (let i = 0; i < batch; i++) kept[0] = run();
  };
  return async (milliseconds) => {
    const bench = new Bench({ time: milliseconds, iterations: 2, warmup: false, throws: true });
    bench.add(subject, isAsync ? run : runBatch, { async: isAsync });
    const [{ result }] = await bench.run();
    if (result.state !== 'completed') throw new Error(`${subject} ended as ${result.state}`);
    const each = result.latency.mean / batch;
    if (!isAsync) batch = Math.ceil(BATCH_MS / each);
    return (each * 1e6) / count;
  };
}

const works: (Work | Reading)[] = [];
const meters: ((milliseconds: number) => number | Promise<number>)[] = [];

process.on('message', async ([index, milliseconds]: [number, number]) => {
  if (!meters[index]) {
    const work = await subjectsOf(rows[index])[subject]();
    works.push(work);
    meters[index] = 'run' in work ? await timer(work) : () => work.read();
  }
  process.send?.(await meters[index](milliseconds));
});
process.on('disconnect', async () => {
  for (const work of works) await work.close?.();
  process.exit();
});
process.send?.(0);
