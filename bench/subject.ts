// Runs one subject of one row, and measures a round whenever the main process asks.
import { Bench } from 'tinybench';
import { loadSuite, type Work } from './suite.ts';

/** Fast operations are timed in batches of about this long, so that reading the clock does not count. */
const BATCH_MS = 0.2;

const [suite, rowIndex, subject, ...documents] = process.argv.slice(2);
const row = (await loadSuite(suite))(documents)[Number(rowIndex)];
const work = await (row.peers[subject] ?? row.bounds?.[subject] ?? row.ours)();
const first = 'run' in work ? work.run() : undefined;
const isAsync = first instanceof Promise;
await first;

let batch = 1;
const kept: unknown[] = [];

/** The mean time of one unit of work in nanoseconds. The mean, because collecting garbage is part of the cost. */
async function time({ run, count = 1 }: Work, milliseconds: number): Promise<number> {
  const runBatch = (): void => {
    for (let i = 0; i < batch; i++) kept[0] = run();
  };
  const bench = new Bench({ time: milliseconds, iterations: 2, warmup: false, throws: true });
  bench.add(subject, isAsync ? run : runBatch, { async: isAsync });
  const [{ result }] = await bench.run();
  if (result.state !== 'completed') throw new Error(`${subject} ended as ${result.state}`);
  const each = result.latency.mean / batch;
  if (!isAsync) batch = Math.ceil(BATCH_MS / each);
  return (each * 1e6) / count;
}

process.on('message', async (milliseconds: number) => {
  process.send?.('run' in work ? await time(work, milliseconds) : await work.read());
});
process.on('disconnect', async () => {
  await work.close?.();
  process.exit();
});
process.send?.(0);
