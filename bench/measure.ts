import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { Row } from './suite.ts';

export const OURS = 'cablegram';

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

/** Starts every subject of a row in a process of its own, warms each up, then lets them take turns. */
export async function measure(
  suite: string,
  rowIndex: number,
  row: Row,
  documents: readonly string[],
  { rounds, roundMs }: Schedule,
): Promise<Result> {
  const subjects: { name: string; child: ChildProcess; costs: number[] }[] = [];
  try {
    for (const name of [OURS, ...Object.keys({ ...row.peers, ...row.bounds })]) {
      const child = fork(new URL('subject.ts', import.meta.url), [suite, String(rowIndex), name, ...documents]);
      subjects.push({ name, child, costs: [] });
      await answer(child);
    }
    for (let round = -1; round < rounds; round++) {
      for (const { child, costs } of subjects) {
        child.send(round < 0 ? 3 * roundMs : roundMs);
        const cost = await answer(child);
        if (round >= 0) costs.push(cost);
      }
    }
  } finally {
    for (const { child } of subjects.filter(({ child }) => child.connected)) {
      child.disconnect();
      await once(child, 'exit');
    }
  }
  const costs = Object.fromEntries(subjects.map(({ name, costs }) => [name, median(costs)]));
  const [bestPeer] = Object.keys(row.peers).sort((a, b) => costs[a] - costs[b]);
  const { name, group, target, unit = 'ns' } = row;
  return { name, group, target, unit, costs, bestPeer, ratio: bestPeer ? costs[bestPeer] / costs[OURS] : undefined };
}
