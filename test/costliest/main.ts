// npm run costliest -- [PATTERN]
// Decodes each costly message, just under the limits for a network, in a process with a small default heap.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { getHeapStatistics } from 'node:v8';
import { NETWORK_LIMITS } from '../../src/core/limits.ts';
import { CablegramError, Codec } from '../../src/index.ts';
import { MESSAGES } from './messages.ts';

/** What Node takes by default on a machine with 4 GiB. */
const HEAP_MIB = 2048;
const SECONDS = 30;

function decodeOne(name) {
  const bytes = MESSAGES[name](NETWORK_LIMITS);
  const start = performance.now();
  let outcome = 'a value';
  try {
    globalThis.kept = new Codec({ limits: NETWORK_LIMITS }).decode(bytes);
  } catch (error) {
    if (!(error instanceof CablegramError)) throw error;
    outcome = error.code;
  }
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  const [heap, peak] = [getHeapStatistics().used_heap_size / 2 ** 20, process.resourceUsage().maxRSS / 1024];
  console.log(`${outcome} in ${seconds} s; heap ${Math.round(heap)} MiB, process ${Math.round(peak)} MiB`);
}

const [pattern = '', isChild] = process.argv.slice(2);
if (isChild) decodeOne(pattern);
else {
  for (const name of Object.keys(MESSAGES).filter((name) => new RegExp(pattern).test(name))) {
    const args = [
      ...process.execArgv,
      `--max-old-space-size=${HEAP_MIB}`,
      fileURLToPath(import.meta.url),
      name,
      'child',
    ];
    const options = { encoding: 'utf8', timeout: 1000 * SECONDS, killSignal: 'SIGKILL' };
    const { status, signal, stdout } = spawnSync(process.execPath, args, options);
    if (status !== 0) process.exitCode = 1;
    console.log(`${name}: ${status === 0 ? stdout.trim() : `FAILED (${signal ?? status})`}`);
  }
}
