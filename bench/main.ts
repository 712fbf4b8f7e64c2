// npm run bench -- [DIR] [--suite NAME]... [--row PATTERN] [--quick] [--save]
import { existsSync, readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { CORPUS } from './corpus.ts';
import { measure, type Result, type Task } from './measure.ts';
import { showRow, showSummary, summarise } from './report.ts';
import { save } from './results.ts';
import { loadSuite } from './suite.ts';

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    suite: { type: 'string', multiple: true },
    row: { type: 'string', default: '' },
    quick: { type: 'boolean' },
    save: { type: 'boolean' },
  },
});

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const fromCaller = (path: string): string => resolve(process.env.INIT_CWD ?? '.', path);

/** The JSON files in DIR; without one, those beside the checkout, or else some of the corpus. */
function findDocuments(): string[] {
  const folder = positionals[0] ? fromCaller(positionals[0]) : here('../../shared/data');
  if (!positionals[0] && !existsSync(folder)) return CORPUS.slice(0, 3).map(({ path }) => path);
  return readdirSync(folder)
    .filter((file) => file.endsWith('.json') && file !== 'msgpack-test-suite.json')
    .map((file) => resolve(folder, file));
}

const documents = findDocuments();
const schedule = options.quick ? { rounds: 3, roundMs: 60 } : { rounds: 5, roundMs: 100 };
const machine = `Node ${process.versions.node}, ${process.platform} ${process.arch}, ${cpus().length} cores of ${cpus()[0]?.model}`;
const wanted = new RegExp(options.row, 'i');
const results: Result[] = [];
const failures: string[] = [];

/** A subject that fails or hangs costs its own rows, and the rest go on. */
async function runSuite(suite: string): Promise<void> {
  const batches = new Map<string | number, Task[]>();
  for (const [index, row] of (await loadSuite(suite))(documents).entries()) {
    const key = row.process ?? index;
    const isWanted = wanted.test(`${row.group ?? ''}: ${row.name}`);
    batches.set(key, [...(batches.get(key) ?? []), { index, row, isWanted }]);
  }
  const [first, failed] = [results.length, failures.length];
  for (const tasks of batches.values()) {
    const measured = await measure(suite, tasks, documents, schedule).catch((error: Error) => {
      failures.push(`${suite}, ${tasks[0].row.name}: ${error.message}`);
      return [];
    });
    for (const result of measured) console.log(showRow(result));
    results.push(...measured);
  }
  const isPart = options.row !== '' || failures.length > failed;
  if (options.save && results.length > first)
    save(suite, { machine, isQuick: options.quick, results: results.slice(first) }, isPart);
}

console.log(`${machine}\nEach ratio is the best peer's cost over ours.\n`);
for (const suite of options.suite ?? readdirSync(here('suites')).map((file) => basename(file, '.ts'))) {
  const start = performance.now();
  await runSuite(suite).catch((error: Error) => failures.push(`${suite}: ${error.message}`));
  console.log(`The ${suite} suite took ${Math.round((performance.now() - start) / 1000)} s.\n`);
}
console.log(`Summary\n${summarise(results).map(showSummary).join('\n')}`);
for (const failure of failures) console.error(`FAILED: ${failure}`);
if (failures.length > 0) process.exitCode = 1;
