// Starts a NATS server and two workers, and shares jobs out between the workers.
//
//   node --import tsx examples/nats-workers/main.ts
//
// It needs the program nats-server. On several machines, only the server's address would change.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect as connectNats } from '@nats-io/transport-node';
import { connect, subscribe } from 'cablegram/nats';
import { codec, FINISHED, JOBS, Recording, type Summary } from './jobs.ts';
import { startServer } from './server.ts';

const JOB_COUNT = 24;
/** 2 MB for each job, which is twice what the server takes in one message. */
const SAMPLE_COUNT = 250_000;

const { address, server } = await startServer();
const workers = ['north', 'south'].map((name) => fork(new URL('worker.ts', import.meta.url), [address, name]));
process.once('exit', () => {
  for (const child of [...workers, server]) child.kill();
});
await Promise.all(workers.map((worker) => once(worker, 'message')));
console.log(`Two workers are listening through ${address}`);

const nats = await connectNats({ servers: address });
const announcements = subscribe<string>({ nats, subject: FINISHED });

// NATS picks a worker for each channel, so a channel for each job spreads the work.
async function runJob(id: number): Promise<void> {
  const samples = Float64Array.from({ length: SAMPLE_COUNT }, (_, at) => id * Math.sin(at));
  const channel = await connect<Recording, Summary>({ nats, subject: JOBS, codec });
  await channel.send(new Recording(id, samples));
  const { peak, worker } = await channel.receive();
  console.log(`Recording ${id} peaks at ${peak.toFixed(1)}, says ${worker}`);
  await channel.close();
}
await Promise.all(Array.from({ length: JOB_COUNT }, (_, index) => runJob(index + 1)));

await nats.drain();
const tally = new Map<string, number>();
for await (const worker of announcements) tally.set(worker, (tally.get(worker) ?? 0) + 1);
for (const [worker, count] of tally) console.log(`${worker} announced ${count} jobs`);

for (const worker of workers) worker.disconnect();
await Promise.all(workers.map((worker) => once(worker, 'exit')));
server.kill();
