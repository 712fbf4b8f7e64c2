// What a new process pays before its first result. The programs are plain JavaScript, and run with no loader.
import { execFileSync, fork as forkWithIpc } from 'node:child_process';
import { once } from 'node:events';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fork } from 'cablegram/process';
import { smallRecord } from '../corpus.ts';
import type { Row, Subject, Suite } from '../suite.ts';

const program = (name: string): string => fileURLToPath(new URL(`../start-up/${name}.js`, import.meta.url));

/** One start varies much with what else the machine does, so a reading is the median of a few. */
function medianOf(measure: () => number | Promise<number>): Subject {
  return () => ({
    async read() {
      const times = [await measure(), await measure(), await measure()];
      return times.sort((a, b) => a - b)[1];
    },
  });
}

const roundTrip = (library: string, file: string): Subject =>
  medianOf(() => Number(execFileSync(process.execPath, [program('round-trip'), library, file], { encoding: 'utf8' })));

async function overChannel(): Promise<number> {
  const start = performance.now();
  const child = fork(program('echo'), { execArgv: [] });
  child.send(smallRecord(0));
  await child.receive();
  const elapsed = performance.now() - start;
  await Promise.all([once(child.process, 'exit'), child.close()]);
  return elapsed;
}

async function overIpc(serialization: 'json' | 'advanced'): Promise<number> {
  const start = performance.now();
  const child = forkWithIpc(program('ipc-echo'), { execArgv: [], serialization });
  child.send(smallRecord(0));
  await once(child, 'message');
  const elapsed = performance.now() - start;
  child.disconnect();
  await once(child, 'exit');
  return elapsed;
}

const suite: Suite = (documents): Row[] => {
  const file = documents.find((path) => basename(path) === 'twitter.json') ?? documents[0];
  return [
    {
      name: 'a new process: import, and the first document',
      target: 1,
      unit: 'ms',
      ours: roundTrip('cablegram', file),
      peers: { msgpackr: roundTrip('msgpackr', file), 'cbor-x': roundTrip('cbor-x', file) },
    },
    {
      name: 'a new process: from fork to the first answer',
      target: 0.85,
      unit: 'ms',
      ours: medianOf(overChannel),
      peers: {
        'child.send': medianOf(() => overIpc('json')),
        'child.send, advanced': medianOf(() => overIpc('advanced')),
      },
    },
  ];
};

export default suite;
