// Figures of a link under a steady load, which is the same for every subject however fast it is.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Reading, Row } from '../suite.ts';
import { farProgram } from './far-program.ts';
import { KINDS } from './kinds.ts';
import { CPU_QUESTION, cpuMicroseconds, maker } from './traffic.ts';
import type { Job, Wire } from './wire.ts';

const EVENTS_PER_MS = 3;
const EVENTS_PER_READING = 450;
const WARM_UP_EVENTS = 2000;

/** Sends messages to an echoing end, and gives each answer to the sender that is next in line. */
function asker(wire: Wire): (message: unknown) => Promise<unknown> {
  const waiting: ((answer: unknown) => void)[] = [];
  wire.onMessage((answer) => waiting.shift()?.(answer));
  return (message) =>
    new Promise((resolve) => {
      waiting.push(resolve);
      wire.send(message);
    });
}

type Ask = ReturnType<typeof asker>;

function readingRow(
  name: string,
  unit: string,
  [ours, ...peers]: string[],
  work: Partial<Job>,
  read: (ask: Ask, make: (id: number) => unknown) => Promise<number>,
): Row {
  const subject = (link: string) => async (): Promise<Reading> => {
    const job: Job = { link, program: await farProgram(), role: 'echo', arrayBytes: 0, borrow: false, ...work };
    const { wire, stop: close } = await KINDS[link].near(job);
    const [ask, make] = [asker(wire), maker(job)];
    if (job.events) for (let id = 0; id < WARM_UP_EVENTS; id++) await ask(make(id));
    return { read: () => read(ask, make), close };
  };
  return { name, unit, ours: subject(ours), peers: Object.fromEntries(peers.map((link) => [link, subject(link)])) };
}

/** The ms from when each event was due to its echo, so that a stall counts against all the events that it delays. */
async function steadyLoad(ask: Ask, make: (id: number) => unknown): Promise<number[]> {
  const latencies: Promise<number>[] = [];
  const start = performance.now();
  for (let id = 0; id < EVENTS_PER_READING; id++) {
    const due = start + id / EVENTS_PER_MS;
    while (performance.now() < due) await sleep(1);
    latencies.push(ask(make(id)).then(() => performance.now() - due));
  }
  return Promise.all(latencies);
}

export const cpuPerMessage = (name: string, links: string[]): Row =>
  readingRow(name, 'µs', links, { events: 'held out' }, async (ask, make) => {
    const used = async (): Promise<number> => ((await ask(CPU_QUESTION)) as number) + cpuMicroseconds();
    const before = await used();
    await steadyLoad(ask, make);
    return ((await used()) - before) / EVENTS_PER_READING;
  });

export const latencyUnderLoad = (name: string, links: string[]): Row =>
  readingRow(name, 'ms', links, { events: 'held out' }, async (ask, make) => {
    const latencies = (await steadyLoad(ask, make)).sort((a, b) => a - b);
    return latencies[Math.floor(0.99 * latencies.length)];
  });

/** Messages keep their order, so this is the wait that a large one puts on all behind it. */
export const behindLarge = (name: string, links: string[]): Row =>
  readingRow(name, 'ms', links, { arrayBytes: 16 * 2 ** 20 }, async (ask, make) => {
    const start = performance.now();
    await Promise.all([ask(make(0)), ask('small')]);
    return performance.now() - start;
  });
