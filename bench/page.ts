// node --import tsx bench/page.ts NAME=RUN.json...
// Writes each run of `npm run bench -- --json` between the marks of that name in the manual. The run named `main` also
// gives the chart.
import { readFileSync, writeFileSync } from 'node:fs';
import { chart } from './chart.ts';
import { OURS, type Result } from './measure.ts';
import { type Summary, showCost, showRatio, summarise } from './report.ts';

const PAGE = new URL('../docs/performance.md', import.meta.url);

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ').replaceAll('<', '&lt;')} |`).join('\n');

function summaryRow({ name, ratio, least, target }: Summary): string[] {
  const verdict = target === undefined ? '' : `${target}×${ratio < target ? ', **missed**' : ''}`;
  return [name, showRatio(ratio), least < ratio - 0.005 ? showRatio(least) : '', verdict];
}

function detailRow({ name, group, costs, unit, bestPeer, ratio }: Result): string[] {
  const others = Object.keys(costs).filter((subject) => subject !== OURS);
  const shown = others.filter((subject) => !bestPeer || subject === bestPeer || subject.startsWith('raw'));
  const against = shown.map((subject) => `${subject} ${showCost(costs[subject], unit)}`).join('; ');
  return [group ? `${group}: ${name}` : name, showCost(costs[OURS], unit), against, showRatio(ratio)];
}

function section(machine: string, results: Result[]): string {
  return [
    `${machine}.`,
    table(['work', 'ratio', 'weakest row', 'target'], summarise(results).map(summaryRow)),
    '<details><summary>Every row</summary>',
    table(['work', 'Cablegram', 'against', 'ratio'], results.map(detailRow)),
    '</details>',
  ].join('\n\n');
}

let page = readFileSync(PAGE, 'utf8');
for (const argument of process.argv.slice(2)) {
  const [name, file] = argument.split('=');
  const { machine, results } = JSON.parse(readFileSync(file, 'utf8')) as { machine: string; results: Result[] };
  const [before, , after] = page.split(`<!-- ${name} -->`);
  if (after === undefined) throw new Error(`The page has no pair of marks named ${name}`);
  page = [before, `\n${section(machine, results)}\n`, after].join(`<!-- ${name} -->`);
  if (name === 'main') writeFileSync(new URL('performance.svg', PAGE), chart(summarise(results)));
}
writeFileSync(PAGE, page);
