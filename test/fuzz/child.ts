// Fuzzes one target for main.ts. Each input is written down first, since running out of memory leaves no time to.
import { ftruncateSync, openSync, writeSync } from 'node:fs';
import { fuzz, loadTargets } from './fuzz.ts';

/** Inputs have 64 KiB at most. */
const SLOWEST_MS = 2000;
const RESIDENT_MIB = 768;

const [name, seed, seconds, file] = process.argv.slice(2);
const target = (await loadTargets()).find((each) => each.name === name);
const descriptor = openSync(file, 'w');
const end = performance.now() + 1000 * Number(seconds);
let last = performance.now();
let slowest = 0;
let resident = 0;

const outcomes = await fuzz(target, Number(seed), (input, runs) => {
  if (runs > 0) slowest = Math.max(slowest, performance.now() - last);
  resident = process.resourceUsage().maxRSS / 1024;
  if (slowest > SLOWEST_MS) throw new Error(`One input took ${Math.round(slowest)} ms`);
  if (resident > RESIDENT_MIB) throw new Error(`The process grew to ${Math.round(resident)} MiB`);
  writeSync(descriptor, input, 0, input.length, 0);
  ftruncateSync(descriptor, input.length);
  last = performance.now();
  return last < end;
});
const counts = Object.entries(outcomes).map(([outcome, count]) => `${outcome} ${count}`);
console.log(`${name}: ${counts.join(', ')}; slowest ${Math.round(slowest)} ms, at most ${Math.round(resident)} MiB`);
process.exit();
