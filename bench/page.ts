// npm run bench:page
// Writes the results that `npm run bench -- --save` has saved into the manual, its chart and the README.
import { readFileSync, writeFileSync } from 'node:fs';
import { chart } from './chart.ts';
import type { Result } from './measure.ts';
import { type Published, SECTIONS } from './published.ts';
import { type Summary, showCost, showRatio, summarise } from './report.ts';
import { type Run, savedRuns } from './results.ts';
import { OURS } from './suite.ts';

const inProject = (path: string): URL => new URL(`../${path}`, import.meta.url);

const runs = savedRuns();
const versions = runs.map(({ machine }) => machine.split('.')[0]);
const published = Object.values(SECTIONS).flat();

function comparedWith(subject: string, result: Result): Result {
  return { ...result, bestPeer: subject, ratio: result.costs[subject] / result.costs[OURS] };
}

function summaryOf({ name, against, peerLabel }: Published, { results }: Run): Summary | undefined {
  const rows = results.filter((result) => (result.group ?? result.name) === name);
  const [summary] = summarise(against ? rows.map((result) => comparedWith(against, result)) : rows);
  return summary && peerLabel ? { ...summary, peers: [peerLabel] } : summary;
}

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ').replaceAll('<', '&lt;')} |`).join('\n');

function cell(summary: Summary | undefined, withWorst: boolean): string {
  if (!summary) return 'not measured';
  const { ratio, least, unit, cost, peerCost, peers } = summary;
  const figure = `**${showRatio(ratio)}${ratio < 0.995 ? ', behind' : ''}**`;
  const worst = withWorst && least < ratio - 0.005 ? ` (worst ${showRatio(least)})` : '';
  return `${figure}${worst}: ${showCost(cost, unit)} against ${showCost(peerCost, unit)} for ${peers.join(' or ')}`;
}

function summaryTable(title: string, rows: readonly Published[], withWorst: boolean): string {
  const cells = (row: Published): string[] => [row.label, ...runs.map((run) => cell(summaryOf(row, run), withWorst))];
  return table([title, ...versions], rows.map(cells));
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

for (const [index, run] of runs.entries()) {
  for (const row of published) {
    if (!summaryOf(row, run)) complain(`${versions[index]} has no saved result for "${row.name}"`);
  }
}

const headlines = published.filter(({ isHeadline }) => isHeadline);
const caveat = runs.some(({ isQuick }) => isQuick) ? ['These figures come from a quick run, and are rough.'] : [];
fill('README.md', 'headline', [summaryTable('work', headlines, false), ...caveat]);
fill('docs/performance.md', 'figures', [
  ...Object.entries(SECTIONS).map(([title, rows]) => summaryTable(title, rows, true)),
  [`Measured on ${runs[0].machine.replace(/^[^,]*, /, '')}.`, ...caveat].join(' '),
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
const bars = headlines.flatMap((row) => {
  const summary = summaryOf(row, runs[0]);
  return summary ? { name: row.label.replaceAll('`', ''), ratio: summary.ratio } : [];
});
writeFileSync(inProject('docs/performance.svg'), chart(bars, versions[0]));
