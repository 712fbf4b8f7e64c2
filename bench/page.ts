// npm run bench:page -- RUN.json...
// Writes runs of `npm run bench -- --json RUN.json` into the manual: a column of the summary for each, and a table of
// all its rows. The first run gives the chart.
import { readFileSync, writeFileSync } from 'node:fs';
import { chart } from './chart.ts';
import type { Result } from './measure.ts';
import { type Summary, showCost, showRatio, summarise } from './report.ts';
import { OURS } from './suite.ts';

interface Run {
  machine: string;
  results: Result[];
}

const MARK = '<!-- figures -->';
const inDocs = (name: string): URL => new URL(`../docs/${name}`, import.meta.url);

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ').replaceAll('<', '&lt;')} |`).join('\n');

const headlines = ({ results }: Run): Summary[] => summarise(results).filter(({ target }) => target !== undefined);

function summaryCell(summary: Summary | undefined): string {
  if (!summary) return '';
  const { ratio, least } = summary;
  const figure = ratio < 1 ? `**${showRatio(ratio)}**` : showRatio(ratio);
  return least < ratio - 0.005 ? `${figure} (worst ${showRatio(least)})` : figure;
}

function summaryTable(runs: readonly Run[]): string {
  const columns = runs.map(headlines);
  const rows = columns[0].map(({ name, peer }) => [
    name,
    peer,
    ...columns.map((column) => summaryCell(column.find((each) => each.name === name))),
  ]);
  return table(['work', 'strongest peer', ...runs.map(({ machine }) => machine.split(',')[0])], rows);
}

function detailRow({ name, group, costs, unit, ratio }: Result): string[] {
  const others = Object.entries(costs).filter(([subject]) => subject !== OURS);
  const against = others.map(([subject, cost]) => `${subject} ${showCost(cost, unit)}`).join('; ');
  return [group ? `${group}: ${name}` : name, showCost(costs[OURS], unit), against, showRatio(ratio)];
}

function fill(name: string, parts: readonly string[]): void {
  const [before, , after] = readFileSync(inDocs(name), 'utf8').split(MARK);
  if (after === undefined) throw new Error(`docs/${name} has no pair of ${MARK}`);
  writeFileSync(inDocs(name), [before, `\n\n${parts.join('\n\n')}\n\n`, after].join(MARK));
}

const runs = process.argv.slice(2).map((file) => JSON.parse(readFileSync(file, 'utf8')) as Run);
if (runs.length === 0) throw new Error('Name at least one file written by `npm run bench -- --json FILE`');
fill('performance.md', [summaryTable(runs), `Measured on ${runs[0].machine}.`]);
fill(
  'reference/benchmark.md',
  runs.flatMap(({ machine, results }) => [
    `## ${machine}`,
    table(['work', 'Cablegram', 'against', 'ratio'], results.map(detailRow)),
  ]),
);
writeFileSync(inDocs('performance.svg'), chart(headlines(runs[0])));
