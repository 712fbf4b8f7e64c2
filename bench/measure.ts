import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { OURS, type Row, subjectsOf } from './suite.ts';

export interface Result {
  name: string;
  group?: string;
  target?: number;
  unit: string;
  /** Each subject's median cost over the rounds. */
  costs: Record<string, number>;
  bestPeer?: string;
  /** The best peer's cost over ours: above 1, we are ahead. */
  ratio?: number;
}

export interface Schedule {
  rounds: number;
  roundMs: number;
}

export interface Task {
  /** The row's place in its suite. */
  index: number;
  row: Row;
  /** A row that is not wanted is still run a little, so that the process has seen what it sees in a whole run. */
  isWanted: boolean;
}

/** The rows of a large group are summed up, and warm their process up for each other, so their rounds are shorter. */
const LARGE_GROUP = 3;
const SHORT_ROUND = 0.2;
/** After this long with no answer, or no exit, a subject is taken to hang. */
const ANSWER_MS = 90_000;
const EXIT_MS = 5000;

function answer(child: ChildProcess): Promise<number> {
  const timer = setTimeout(() => child.kill('SIGKILL'), ANSWER_MS);
  return new Promise<number>((resolve, reject) => {
    const died = (code: number | null, signal: string | null): void =>
      reject(new Error(`A subject ended with ${signal ?? code}`));
    child.once('exit', died).once('message', (cost: number) => {
      child.off('exit', died);
      resolve(cost);
    });
  }).finally(() => clearTimeout(timer));
}

async function stop(child: ChildProcess): Promise<void> {
  if (!child.connected) return;
  const timer = setTimeout(() => child.kill('SIGKILL'), EXIT_MS);
  child.disconnect();
  await once(child, 'exit');
  clearTimeout(timer);
}

const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];

function resultOf(row: Row, rounds: Record<string, number[]>): Result {
  const costs = Object.fromEntries(Object.entries(rounds).map(([subject, each]) => [subject, median(each)]));
  const [bestPeer] = Object.keys(row.peers).sort((a, b) => costs[a] - costs[b]);
  const { name, group, target, unit = 'ns' } = row;
  return { name, group, target, unit, costs, bestPeer, ratio: bestPeer ? costs[bestPeer] / costs[OURS] : undefined };
}

/** Starts one process for each subject of some rows, warms each up on all of them, then lets them take turns. */
export async function measure(
  suite: string,
  tasks: readonly Task[],
  documents: readonly string[],
  schedule: Schedule,
): Promise<Result[]> {
  const namesOf = ({ row }: Task): string[] => Object.keys(subjectsOf(row));
  const wanted = tasks.filter(({ isWanted }) => isWanted);
  const roundMs = ({ row: { group } }: Task): number =>
    schedule.roundMs *
    (group && tasks.filter(({ row }) => row.group === group).length >= LARGE_GROUP ? SHORT_ROUND : 1);
  const children = new Map<string, ChildProcess>();
  const ask = (name: string, { index }: Task, milliseconds: number): Promise<number> => {
    const child = children.get(name) as ChildProcess;
    if (!child.connected) throw new Error(`The process of ${name} has ended`);
    child.send([index, milliseconds]);
    return answer(child);
  };
  const costs = wanted.map((task) => Object.fromEntries(namesOf(task).map((name) => [name, [] as number[]])));
  try {
    for (const name of new Set(wanted.flatMap(namesOf))) {
      children.set(name, fork(new URL('subject.ts', import.meta.url), [suite, name, ...documents]));
    }
    await Promise.all([...children.values()].map(answer));
    for (const name of children.keys()) {
      const own = tasks.filter((task) => namesOf(task).includes(name));
      for (const task of own) await ask(name, task, task.isWanted ? roundMs(task) : 0);
      // Each new kind of data makes the engine drop code that it has optimized, so the first pass does not last.
      for (const task of own) if (task.isWanted) await ask(name, task, 2 * roundMs(task));
    }
    for (let round = 0; round < schedule.rounds; round++) {
      for (const [place, task] of wanted.entries()) {
        for (const name of namesOf(task)) costs[place][name].push(await ask(name, task, roundMs(task)));
      }
    }
  } finally {
    await Promise.all([...children.values()].map(stop));
  }
  return wanted.map(({ row }, place) => resultOf(row, costs[place]));
}
