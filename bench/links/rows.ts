import type { Row, Subject } from '../suite.ts';
import { KINDS } from './kinds.ts';
import { pinger, plan, ROUND_TRIPS, receiver, sender } from './traffic.ts';
import type { Job } from './wire.ts';

function subject(job: Job): Subject {
  return async () => {
    const { wire, stop: close } = await KINDS[job.link].near(job);
    if (job.role === 'echo') return { run: pinger(wire, job), count: ROUND_TRIPS, close };
    const { group, groups } = plan(job);
    const count = group * groups;
    if (job.role === 'sink') return { run: sender(wire, job), count, close };
    let finish: () => void;
    receiver(wire, job, () => finish());
    const run = (): Promise<void> =>
      new Promise((resolve) => {
        finish = resolve;
        wire.send(1);
      });
    return { run, count, close };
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
