// A pool whose workers die at random. Every task must end, with its own result or an error, and none may start twice.
import assert from 'node:assert';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { findSourceMap } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type PoolOptions, pool } from 'cablegram/pool';

// Node parses a built file's source map when an error first comes from it. Late in a run that would look like a leak.
const DIST = new URL('../../dist/', import.meta.url);
for (const file of readdirSync(DIST, { recursive: true })) findSourceMap(new URL(file, DIST).href);

const BURST = 600;
const FAULTS = ['exit', 'dieLater', 'spin', 'kill', 'abort'];

function choose(random: () => number, index: number, faultAt: number): string {
  if (index === faultAt) return FAULTS[Math.floor(random() * FAULTS.length)];
  const chance = random();
  return chance < 0.003 ? 'slow' : chance < 0.01 ? 'wait' : chance < 0.02 ? 'throw' : 'return';
}

export function poolStrand(options: PoolOptions, random: () => number) {
  const workers = pool(new URL('pool-tasks.js', import.meta.url), {
    size: 2,
    execArgv: [],
    idleTimeout: 100,
    ...options,
  });
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  const log = join(folder, 'started');
  const counts = { messages: 0, faults: 0 };

  function start(id: number, act: string): Promise<unknown> {
    if (act === 'spin') return workers.with({ timeout: 20 }).work(log, id, act);
    if (act === 'abort') return workers.with({ signal: AbortSignal.timeout(id % 30) }).work(log, id, 'spin');
    if (act !== 'kill') return workers.call.work(log, id, act);
    if (options.kind !== 'process') return workers.call.work(log, id, 'dieLater');
    return workers.call.work(log, id, 'wait', (pid) => void process.kill(pid, 'SIGKILL'));
  }

  async function burst(): Promise<void> {
    writeFileSync(log, '');
    const faultAt = Math.floor(random() * BURST);
    const acts = Array.from({ length: BURST }, (_, index) => choose(random, index, faultAt));
    const first = counts.messages;
    const outcomes = await Promise.allSettled(acts.map((act, index) => start(first + index, act)));
    counts.messages += BURST;
    counts.faults++;
    const lines = readFileSync(log, 'utf8').split('\n').slice(0, -1).map(Number);
    const started = new Set(lines);
    assert.equal(started.size, lines.length, 'a task started twice');
    let lost = 0;
    outcomes.forEach(({ status, value, reason }, index) => {
      const id = first + index;
      if (status === 'fulfilled') assert(value === id && started.has(id), `task ${id} gave ${value}`);
      else if (reason.code === 'CLOSED') lost++;
      else if (acts[index] === 'throw') assert.equal(reason.message, String(id));
      else assert(index === faultAt && /TIMEOUT|TimeoutError/.test(reason.code + reason.name), reason);
    });
    // The death of a worker can be that of the burst before, and takes only its running tasks.
    assert(lost <= 2 * (options.concurrentTasksPerWorker ?? 1), `${lost} tasks were lost with their workers`);
    assert.deepEqual([workers.stats.queued, workers.stats.completed + workers.stats.failed], [0, counts.messages]);
  }

  return {
    async round(goOn) {
      do await burst();
      while (goOn());
      // Memory and handles are measured between rounds, with no worker left.
      while (workers.stats.workers > 0) await sleep(50);
      await sleep(300);
    },
    finish: () => workers.close(),
    counts: () => counts,
  };
}
