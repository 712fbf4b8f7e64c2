import { readdirSync } from 'node:fs';
import { CablegramError } from '../../protocol/errors.ts';
import { seeded } from '../support/seeded.ts';
import { mutate } from './mutate.ts';
import type { FuzzTarget } from './target.ts';

const MAX_CORPUS = 1000;
const RUNS_PER_TURN = 256;

export async function loadTargets(): Promise<FuzzTarget[]> {
  const folder = new URL('targets/', import.meta.url);
  const modules = await Promise.all(readdirSync(folder).map((file) => import(new URL(file, folder).href)));
  return modules.flatMap((module) => module.default);
}

/**
 * Feeds a target damaged inputs for as long as `goOn(input, runs)` says, and returns how often each outcome came.
 * It throws whatever the target throws that is not a `CablegramError`.
 */
export async function fuzz(target: FuzzTarget, seed: number, goOn: (input: Uint8Array, runs: number) => boolean) {
  const random = seeded(seed);
  const corpus = [...target.seeds()];
  const words = (target.words ?? []).map((word) => Buffer.from(word));
  const outcomes: Record<string, number> = {};
  const wordings = new Set<string>();
  for (let runs = 0; ; runs++) {
    // What targets leave for the end of the turn would otherwise pile up.
    if (runs % RUNS_PER_TURN === 0) await new Promise(setImmediate);
    const input = mutate(corpus, words, random);
    if (!goOn(input, runs)) return outcomes;
    let outcome = 'value';
    let wording = `value ${Math.floor(8 * Math.log2(input.length + 1))}`;
    try {
      await target.run(new Uint8Array(input));
    } catch (error) {
      if (!(error instanceof CablegramError)) throw error;
      outcome = error.code;
      wording = error.message.replace(/".*"|\(at .*|\n.*|[\d\W]+/gs, '').slice(0, 60);
    }
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    // An input that gets a new answer has reached new code, so later ones are made from it too.
    if (wordings.size < MAX_CORPUS && !wordings.has(wording)) {
      wordings.add(wording);
      corpus.push(input);
    }
  }
}
