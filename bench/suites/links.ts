// Messages between two processes or threads. Each cost is the time of one message.
import { KINDS } from '../links/kinds.ts';
import { pinger, plan, ROUND_TRIPS, receiver, sender } from '../links/traffic.ts';
import type { Job } from '../links/wire.ts';
import type { Row, Subject, Suite } from '../suite.ts';

const MiB = 2 ** 20;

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
function row(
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

// JSON cannot carry a typed array, so it is left out of those rows.
const PROCESS_ARRAYS = ['process', 'child.send advanced', 'msgpackr streams'];
const PROCESS = [...PROCESS_ARRAYS, 'child.send json'];
const WEBSOCKET_ARRAYS = ['websocket', 'ws + msgpackr'];
const WEBSOCKET = [...WEBSOCKET_ARRAYS, 'ws + JSON'];
const TCP = ['socket', 'msgpackr streams over TCP'];
const PORT = ['port', 'postMessage'];
const RAW = ['raw socket'];

const suite: Suite = () => [
  ...(['sink', 'source'] as const).flatMap((role) => {
    const [child, client] = ['a child', 'a WebSocket client'].map((end) => `${role === 'sink' ? 'to' : 'from'} ${end}`);
    return [
      row(`6-field messages ${child}`, 5, PROCESS, { role }),
      row(`1 MiB arrays ${child}`, 1.5, PROCESS_ARRAYS, { role, arrayBytes: MiB }, RAW),
      row(`16 MiB arrays ${child}, borrowed`, 3, PROCESS_ARRAYS, { role, arrayBytes: 16 * MiB, borrow: true }, RAW),
      row(`6-field messages ${client}`, 5, WEBSOCKET, { role }),
      row(`16 MiB arrays ${client}`, 1.5, WEBSOCKET_ARRAYS, { role, arrayBytes: 16 * MiB }),
    ];
  }),
  row('one message to a child and back', 1, PROCESS, { role: 'echo' }, RAW),
  row('6-field messages over TCP', 1, TCP, {}),
  row('6-field messages to a worker', 1, PORT, {}),
  row('1 MiB arrays to a worker', undefined, PORT, { arrayBytes: MiB }),
];

export default suite;
