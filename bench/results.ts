// The saved results that the manual's figures come from: results/nodeVERSION/SUITE.json.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { Result } from './measure.ts';

export interface Run {
  machine: string;
  /** Whether any of it comes from `--quick`, whose figures are rough. */
  isQuick?: boolean;
  results: Result[];
}

const FOLDER = new URL('results/', import.meta.url);

const rounded = (_: string, value: unknown): unknown =>
  typeof value === 'number' ? Number(value.toPrecision(6)) : value;

/** With `isPart`, the suite's other saved rows stay. */
export function save(suite: string, { machine, isQuick, results }: Run, isPart: boolean): void {
  const folder = new URL(`node${process.versions.node.split('.')[0]}/`, FOLDER);
  const file = new URL(`${suite}.json`, folder);
  const earlier = isPart && existsSync(file) ? read(file) : undefined;
  const rows = new Map([...(earlier?.results ?? []), ...results].map((row) => [`${row.group}: ${row.name}`, row]));
  const lines = [...rows.values()].map((row) => JSON.stringify(row, rounded));
  mkdirSync(folder, { recursive: true });
  const head = `"machine":${JSON.stringify(machine)},"isQuick":${Boolean(isQuick || earlier?.isQuick)}`;
  writeFileSync(file, `{${head},"results":[\n${lines.join(',\n')}\n]}\n`);
}

const read = (file: URL): Run => JSON.parse(readFileSync(file, 'utf8'));

/** One run for each version of Node, newest first, with the results of all suites. */
export function savedRuns(): Run[] {
  return readdirSync(FOLDER)
    .sort()
    .reverse()
    .map((version) => {
      const folder = new URL(`${version}/`, FOLDER);
      const suites = readdirSync(folder).map((file) => read(new URL(file, folder)));
      return {
        machine: suites[0].machine,
        isQuick: suites.some(({ isQuick }) => isQuick),
        results: suites.flatMap(({ results }) => results),
      };
    });
}
