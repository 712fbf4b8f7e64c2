// npm run soak -- [--seconds N] [--seed N]
// Runs mixed traffic over real links on loopback, with cuts, noise and kills. It fails if a message is lost, repeated
// or changed, if a link stalls, or if the memory of this process or of its server grows.
import { parseArgs } from 'node:util';
import { rpc } from '../../src/rpc/index.ts';
import { fork } from '../../transports/process/index.ts';
import { seeded } from '../support/seeded.ts';
import { measure, trends, type Usage } from './memory.ts';
import type { Control } from './server.ts';
import { STRANDS, type Strand } from './strands.ts';

/** Memory is measured between rounds, when the lasting channels are open and idle. */
const MIN_ROUNDS = 4;
const MAX_ROUND_MS = 3000;
/** A strand that is this late is stuck. */
const STALL_MS = 90_000;

const { values: options } = parseArgs({
  options: { seconds: { type: 'string', default: '600' }, seed: { type: 'string', default: String(Date.now() % 1e9) } },
});
const [seconds, seed] = [Number(options.seconds), Number(options.seed)];
if (!(seconds > 0) || !Number.isInteger(seed))
  throw new Error('--seconds takes a positive number, and --seed a whole one');
console.log(`Seed ${seed}, ${seconds} s`);

// The programs that were started are stopped on 'exit', which a signal would skip.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

function fail(name: string, problem: unknown): never {
  console.error(`FAILED: ${name}:`, problem);
  process.exit(1);
}

async function watched<Result>(name: string, work: Promise<Result> | undefined) {
  const timer = setTimeout(() => fail(name, `stuck for ${STALL_MS} ms`), STALL_MS);
  const result = await work?.catch((error) => fail(name, error));
  clearTimeout(timer);
  return result;
}

const child = fork(new URL('server.ts', import.meta.url));
child.closed.then((error) => fail('the server', error));
const server = rpc<Control>(child);

const strands: [name: string, strand: Strand][] = [];
for (const [name, open] of Object.entries(STRANDS)) {
  const strand = await watched(name, open(server, seeded(seed + strands.length)));
  if (strand) strands.push([name, strand]);
}

const samples: Record<string, Usage[]> = { clients: [], server: [] };
const roundMs = Math.min(MAX_ROUND_MS, (1000 * seconds) / MIN_ROUNDS);
const end = performance.now() + 1000 * seconds;
while (samples.clients.length < MIN_ROUNDS || performance.now() < end) {
  const roundEnd = performance.now() + roundMs;
  const goOn = () => performance.now() < roundEnd;
  await Promise.all(strands.map(([name, strand]) => watched(name, strand.round(goOn, roundMs))));
  const [ours, theirs] = await Promise.all([measure(), watched('the server', server.measure())]);
  samples.clients.push(ours);
  samples.server.push(theirs as Usage);
  const live = [ours, theirs].map((usage) => usage?.live.toFixed(1));
  console.log(`Round ${samples.server.length}: ${live[0]} MiB live in the clients, ${live[1]} in the server`);
}

for (const [name, strand] of strands) {
  await watched(name, strand.finish?.());
  const { messages, faults } = strand.counts();
  console.log(`${name}: ${messages} messages, ${faults} faults`);
}

const grown: string[] = [];
for (const [name, usages] of Object.entries(samples)) {
  for (const { figure, early, late, flat } of trends(usages)) {
    const [from, to] = [early, late].map((amount) => (figure === 'handles' ? amount : `${amount.toFixed(1)} MiB`));
    console.log(`${name}, ${figure}: from ${from} to ${to}`);
    if (!flat) grown.push(`${name}, ${figure}`);
  }
}
if (grown.length > 0) fail('memory is not flat', grown.join('; '));
console.log(`Nothing was lost, and memory was flat over ${samples.clients.length} rounds`);
process.exit(0);
