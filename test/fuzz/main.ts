// npm run fuzz -- [--target NAME]... [--seconds N] [--seed N]
// Fuzzes each parser in a process of its own, under a memory cap. An input that fails is left in a file.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { loadTargets } from './fuzz.ts';

const HEAP_MIB = 256;
/** A child that is this late is stuck. */
const GRACE_SECONDS = 30;

const { values: options } = parseArgs({
  options: {
    target: { type: 'string', multiple: true },
    seconds: { type: 'string', default: '120' },
    seed: { type: 'string', default: String(Date.now() % 1e9) },
  },
});
const known = (await loadTargets()).map(({ name }) => name);
const names = options.target ?? known;
if (!names.every((name) => known.includes(name))) throw new Error(`The targets are: ${known.join(', ')}`);

console.log(`Seed ${options.seed}, ${options.seconds} s for each target`);
const child = fileURLToPath(new URL('child.ts', import.meta.url));
for (const name of names) {
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-fuzz-'));
  const file = join(folder, 'input');
  const { status, signal } = spawnSync(
    process.execPath,
    [...process.execArgv, `--max-old-space-size=${HEAP_MIB}`, child, name, options.seed, options.seconds, file],
    { stdio: 'inherit', timeout: 1000 * (Number(options.seconds) + GRACE_SECONDS), killSignal: 'SIGKILL' },
  );
  if (status === 0) {
    rmSync(folder, { recursive: true });
  } else {
    console.log(`${name}: FAILED (${signal ?? `exit code ${status}`}); the input is in ${file}`);
    process.exitCode = 1;
  }
}
