// npm run bench:page
// Writes the results that `npm run bench -- --save` has saved into the manual, its chart and the README.
import { readFileSync, writeFileSync } from 'node:fs';
import { chart } from './chart.ts';
import type { Result } from './measure.ts';
import { type Published, SECTIONS } from './published.ts';
import { type Summary, showCost, showRatio, summarise } from './report.ts';
import { savedRuns } from './results.ts';
import { OURS } from './suite.ts';

const inProject = (path: string): URL => new URL(`../${path}`, import.meta.url);

const runs = savedRuns();
const columns = runs.map(({ results }) => new Map(summarise(results).map((summary) => [summary.name, summary])));
const versions = runs.map(({ machine }) => machine.split('.')[0]);
const isMeasured = ({ name }: Published): boolean => columns[0].has(name);
const published = Object.values(SECTIONS).flat();

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ').replaceAll('<', '&lt;')} |`).join('\n');

function ratioCell(summary: Summary | undefined, withWorst: boolean): string {
  if (!summary) return '';
  const { ratio, least } = summary;
  const figure = ratio < 0.995 ? `**${showRatio(ratio)}, behind**` : showRatio(ratio);
  return withWorst && least < ratio - 0.005 ? `${figure} (worst ${showRatio(least)})` : figure;
}

function summaryTable(title: string, rows: readonly Published[], withWorst: boolean): string {
  const cells = ({ name, label = name }: Published): string[] => [
    label,
    (columns[0].get(name) as Summary).peer,
    ...columns.map((column) => ratioCell(column.get(name), withWorst)),
  ];
  return table([title, 'strongest peer', ...versions], rows.filter(isMeasured).map(cells));
}

function detailRow({ name, group, costs, unit, ratio }: Result): string[] {
  const others = Object.entries(costs).filter(([subject]) => subject !== OURS);
  const against = others.map(([subject, cost]) => `${subject} ${showCost(cost, unit)}`).join('; ');
  return [group ? `${group}: ${name}` : name, showCost(costs[OURS], unit), against, showRatio(ratio)];
}

function complain(problem: string): void {
  console.error(problem);
  process.exitCode = 1;
}

function fill(path: string, mark: string, parts: readonly string[]): void {
  const [start, end] = [`<!-- ${mark}:start -->`, `<!-- ${mark}:end -->`];
  const text = readFileSync(inProject(path), 'utf8');
  const [from, to] = [text.indexOf(start), text.indexOf(end)];
  if (from < 0 || to < from) complain(`${path} lacks ${start} and ${end}`);
  else writeFileSync(inProject(path), [text.slice(0, from) + start, ...parts, text.slice(to)].join('\n\n'));
}

for (const row of published) if (!isMeasured(row)) complain(`No result is saved for "${row.name}"`);

const headlines = published.filter(({ isHeadline }) => isHeadline);
fill('README.md', 'headline', [summaryTable('work', headlines, false)]);
fill('docs/performance.md', 'figures', [
  ...Object.entries(SECTIONS).flatMap(([title, rows]) =>
    rows.some(isMeasured) ? summaryTable(title, rows, true) : [],
  ),
  `Measured on ${runs[0].machine.replace(/^[^,]*, /, '')}.`,
]);
writeFileSync(
  inProject('bench/results.md'),
  `${[
    '# Every row of the benchmark',
    "Written by `npm run bench:page`. Each ratio is the best peer's cost over Cablegram's. See [the method](../docs/performance.md#method).",
    ...runs.flatMap(({ machine, results }) => [
      `## ${machine}`,
      table(['work', 'Cablegram', 'against', 'ratio'], results.map(detailRow)),
    ]),
  ].join('\n\n')}\n`,
);
const bars = published.filter(isMeasured).map(({ name, label = name }) => ({
  name: label.replaceAll('`', ''),
  ratio: (columns[0].get(name) as Summary).ratio,
}));
writeFileSync(inProject('docs/performance.svg'), chart(bars));
