// `encode` with `decode`, and `clone`, on streams of real messages. Each message is parsed afresh, so that no subject has
// seen or hashed its objects. An old process takes all the streams in turn, and a young one only its first 1,000 messages.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { COPYING_GRAPHS, type Contest, ONE_MESSAGE, type RoundTrip } from '../codec/subjects.ts';
import { linesOf, STREAMS, type Stream } from '../streams.ts';
import type { Row, Subject, Suite } from '../suite.ts';

const WARM_UP_MS = 1000;
/** So many messages are parsed at a time, which keeps them as young as those of a real program. */
const BATCH = 100;

/** The mean nanoseconds for a message. */
function pass(lines: readonly string[], roundTrip: (value: unknown) => unknown): number {
  let milliseconds = 0;
  for (let at = 0; at < lines.length; at += BATCH) {
    const messages = lines.slice(at, at + BATCH).map((line) => JSON.parse(line));
    const start = performance.now();
    for (const message of messages) roundTrip(message);
    milliseconds += performance.now() - start;
  }
  return (1e6 * milliseconds) / lines.length;
}

const old =
  (stream: Stream, make: RoundTrip): Subject =>
  () => {
    const [lines, roundTrip] = [linesOf(stream), make()];
    for (const end = performance.now() + WARM_UP_MS; performance.now() < end; ) pass(lines, roundTrip);
    return { read: () => pass(lines, roundTrip) };
  };

const FIRST_MESSAGES = fileURLToPath(new URL('../start-up/first-messages.js', import.meta.url));

const young =
  (stream: Stream, library: string): Subject =>
  () => ({ read: () => Number(execFileSync(process.execPath, [FIRST_MESSAGES, library, stream.file()])) });

const labelOf = ({ heldOut }: Stream): string => `${heldOut ? 'held-out' : 'tuning'} messages`;

const oldRows = (job: string, target: number, { ours, peers }: Contest, streams = STREAMS): Row[] =>
  streams.map((stream) => ({
    group: `${job}, ${labelOf(stream)}`,
    name: stream.name,
    target,
    process: job,
    ours: old(stream, ours),
    peers: Object.fromEntries(Object.entries(peers).map(([name, make]) => [name, old(stream, make)])),
  }));

const suite: Suite = () => [
  // JSON is about twice as fast in the later versions of Node.
  ...oldRows('encode + decode', Number.parseInt(process.versions.node, 10) > 20 ? 1 : 1.4, ONE_MESSAGE),
  ...STREAMS.map((stream) => ({
    group: `a new process: import, and the first 1,000 ${labelOf(stream)}`,
    name: stream.name,
    target: 1.2,
    unit: 'ms',
    process: 'young',
    ours: young(stream, 'cablegram'),
    peers: { msgpackr: young(stream, 'msgpackr') },
    bounds: { JSON: young(stream, 'JSON') },
  })),
  ...oldRows(
    'clone',
    1.5,
    COPYING_GRAPHS,
    STREAMS.filter(({ heldOut }) => heldOut),
  ),
];

export default suite;
