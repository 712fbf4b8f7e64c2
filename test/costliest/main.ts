// npm run costliest -- [PATTERN]
// Decodes each costly message, just under the limits for a network, in a process with a small default heap.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { getHeapStatistics } from 'node:v8';
import { NETWORK_LIMITS } from '../../src/core/limits.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { CablegramError, Codec } from '../../src/index.ts';
import { plainFormat } from '../../transports/websocket/plain.ts';
import { MESSAGES, PLAIN_MESSAGES } from './messages.ts';

/** What Node takes by default on a machine with 4 GiB. */
const HEAP_MIB = 2048;
const SECONDS = 30;
/** A message that takes longer fails the run. */
const MAX_SECONDS = 3;
const ALL = { ...MESSAGES, ...PLAIN_MESSAGES };
const FORMATS = { msgpack, json: plainFormat('json') };

/** The parts of the limits at which each message is tried, largest first. One that is refused at once hides its cost. */
const SHARES = [1, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.08];
const AT_ONCE_SECONDS = 0.5;

function decodeOne(name) {
  for (const share of SHARES) {
    const limits = { maxBytes: share * NETWORK_LIMITS.maxBytes, maxObjects: share * NETWORK_LIMITS.maxObjects };
    if (!isRefusedAtOnce(name, ALL[name]({ ...limits, maxBytes: Math.floor(limits.maxBytes) }), share)) return;
  }
}

function isRefusedAtOnce(name, bytes, share) {
  const [start, usage] = [performance.now(), process.cpuUsage()];
  let outcome = 'a value';
  try {
    globalThis.kept = new Codec({ limits: NETWORK_LIMITS }).decode(bytes, { format: FORMATS[name.split(':')[0]] });
  } catch (error) {
    if (!(error instanceof CablegramError)) throw error;
    outcome = error.code;
  }
  // The clock also counts other programs on a busy machine, and the processor's time counts the collector's threads.
  const { user, system } = process.cpuUsage(usage);
  const seconds = Math.min((performance.now() - start) / 1e3, (user + system) / 1e6).toFixed(1);
  const [heap, peak] = [getHeapStatistics().used_heap_size / 2 ** 20, process.resourceUsage().maxRSS / 1024];
  if (outcome === 'LIMIT' && seconds < AT_ONCE_SECONDS && share > SHARES.at(-1)) return true;
  console.log(
    `at ${share} of the limits, ${outcome} in ${seconds} s; heap ${Math.round(heap)} MiB, process ${Math.round(peak)} MiB`,
  );
  if (seconds > MAX_SECONDS) process.exitCode = 1;
  return false;
}

const [pattern = '', isChild] = process.argv.slice(2);
if (isChild) decodeOne(pattern);
else {
  for (const name of Object.keys(ALL).filter((name) => new RegExp(pattern).test(name))) {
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
    console.log(`${name}: ${stdout.trim()}${status === 0 ? '' : ` FAILED (${signal ?? status})`}`);
  }
}
