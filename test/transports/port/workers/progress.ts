// Keeps its thread after each report until the other end has seen it.
import { parentPort, workerData as seen } from 'node:worker_threads';
import { overPort } from '../../../../transports/port/index.ts';

const channel = overPort(parentPort);

function computeUntilSeen(step: number): void {
  for (let last = Atomics.load(seen, 0); last < step; last = Atomics.load(seen, 0)) {
    if (Atomics.wait(seen, 0, last, 20_000) === 'timed-out') throw new Error(`Step ${step} did not leave`);
  }
}

channel.send(1);
computeUntilSeen(1);
await channel.send(2);
channel.send(3);
channel.send(4);
computeUntilSeen(4);
for (let i = 0; i < 1000; i++) channel.send('burst');
Atomics.wait(seen, 0, 4, 5);
channel.send(5);
computeUntilSeen(5);
for (let i = 0; i < 1000; i++) channel.send('burst');
channel.send(6);
channel.flush();
computeUntilSeen(6);
await channel.close();
