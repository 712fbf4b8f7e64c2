import type { Row, Subject, Work } from '../suite.ts';
import { farProgram } from './far-program.ts';
import { KINDS } from './kinds.ts';
import { pinger, plan, ROUND_TRIPS, receiver, sender } from './traffic.ts';
import type { Job } from './wire.ts';

/** For every subject alike: the engine takes thousands of round trips to compile, and the allocator dozens of arrays to settle. */
async function warmedUp({ role, arrayBytes, events, onePerTurn }: Job, work: Work): Promise<Work> {
  const runs = arrayBytes > 0 ? 4 : role === 'echo' ? 50 : onePerTurn ? 15 : events ? 12 : 2;
  for (let run = 0; run < runs; run++) await work.run();
  return work;
}

function subject(task: Omit<Job, 'program'>): Subject {
  return async () => {
    const job = { ...task, program: await farProgram() };
    const { wire, stop: close } = await KINDS[job.link].near(job);
    if (job.role === 'echo') return warmedUp(job, { run: pinger(wire, job), count: ROUND_TRIPS, close });
    const { group, groups } = plan(job);
    const count = group * groups;
    if (job.role === 'sink') return warmedUp(job, { run: sender(wire, job), count, close });
    let finish: () => void;
    receiver(wire, job, () => finish());
    const run = (): Promise<void> =>
      new Promise((resolve) => {
        finish = resolve;
        wire.send(1);
      });
    return warmedUp(job, { run, count, close });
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
