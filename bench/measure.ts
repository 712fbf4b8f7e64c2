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

/** Rows that share a process warm it up for each other, and come by the dozen, so their rounds are shorter. */
const SHARED_ROUND = 0.2;

function answer(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    const died = (code: number | null): void => reject(new Error(`A subject exited with code ${code}`));
    child.once('exit', died).once('message', (cost: number) => {
      child.off('exit', died);
      resolve(cost);
    });
  });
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
  const roundMs = schedule.roundMs * (tasks.length > 1 ? SHARED_ROUND : 1);
  const children = new Map<string, ChildProcess>();
  const ask = (name: string, { index }: Task, milliseconds: number): Promise<number> => {
    const child = children.get(name) as ChildProcess;
    child.send([index, milliseconds]);
    return answer(child);
  };
  const costs = wanted.map((task) => Object.fromEntries(namesOf(task).map((name) => [name, [] as number[]])));
  try {
    for (const name of new Set(wanted.flatMap(namesOf))) {
      const child = fork(new URL('subject.ts', import.meta.url), [suite, name, ...documents]);
      children.set(name, child);
      await answer(child);
      for (const task of tasks)
        if (namesOf(task).includes(name)) await ask(name, task, task.isWanted ? 3 * roundMs : 0);
    }
    for (let round = 0; round < schedule.rounds; round++) {
      for (const [place, task] of wanted.entries()) {
        for (const name of namesOf(task)) costs[place][name].push(await ask(name, task, roundMs));
      }
    }
  } finally {
    for (const child of [...children.values()].filter(({ connected }) => connected)) {
      child.disconnect();
      await once(child, 'exit');
    }
  }
  return wanted.map(({ row }, place) => resultOf(row, costs[place]));
}
