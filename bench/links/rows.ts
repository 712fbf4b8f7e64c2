import { heldOutMessages } from '../streams.ts';
import type { Reading, Row, Subject, Work } from '../suite.ts';
import { farProgram } from './far-program.ts';
import { KINDS } from './kinds.ts';
import { pinger, plan, ROUND_TRIPS, sender } from './traffic.ts';
import type { Job, Wire } from './wire.ts';

/** For every subject alike: the engine takes thousands of round trips to compile, and the allocator dozens of arrays to settle. */
async function warmedUp({ role, arrayBytes, onePerTurn }: Job, work: Work): Promise<Work> {
  const runs = arrayBytes > 0 ? 4 : role === 'echo' ? 50 : onePerTurn ? 15 : 2;
  for (let run = 0; run < runs; run++) await work.run();
  return work;
}

const HELD_OUT_WARM_UP_MS = 1500;
const RUNS_PER_READING = 7;

/** Reads the nanoseconds for a held-out message. The messages of each run are parsed before its clock starts. */
async function sendingHeldOut(wire: Wire, job: Job): Promise<Reading['read']> {
  const { group, groups } = plan(job);
  const count = group * groups;
  const take = heldOutMessages();
  let messages: object[];
  const run = sender(wire, job, (id) => ({ id, message: messages[id % count] }));
  const read = async (): Promise<number> => {
    let milliseconds = 0;
    for (let i = 0; i < RUNS_PER_READING; i++) {
      messages = take(count);
      const start = performance.now();
      await run();
      milliseconds += performance.now() - start;
    }
    return (1e6 * milliseconds) / (RUNS_PER_READING * count);
  };
  for (const end = performance.now() + HELD_OUT_WARM_UP_MS; performance.now() < end; ) await read();
  return read;
}

function subject(task: Omit<Job, 'program'>): Subject {
  return async () => {
    const job = { ...task, program: await farProgram() };
    const { wire, stop: close } = await KINDS[job.link].near(job);
    if (job.role === 'echo') return warmedUp(job, { run: pinger(wire, job), count: ROUND_TRIPS, close });
    if (job.heldOut) return { read: await sendingHeldOut(wire, job), close };
    const { group, groups } = plan(job);
    return warmedUp(job, { run: sender(wire, job), count: group * groups, close });
  };
}

/** `links` are ours, then the peers. */
export function row(
  name: string,
  target: number | undefined,
  links: string[],
  work: Partial<Job>,
  bounds: string[] = [],
): Row {
  const subjectOf = (link: string): Subject => subject({ link, role: 'sink', arrayBytes: 0, borrow: false, ...work });
  const named = (list: string[]) => Object.fromEntries(list.map((link) => [link, subjectOf(link)]));
  return { name, target, ours: subjectOf(links[0]), peers: named(links.slice(1)), bounds: named(bounds) };
}
