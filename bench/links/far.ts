// The other process or thread of a link benchmark.
import { KINDS } from './kinds.ts';
import { CPU_QUESTION, cpuMicroseconds, receiver, sender } from './traffic.ts';
import type { Job } from './wire.ts';

const job: Job = JSON.parse(process.argv[process.argv.length - 1]);
const wire = await KINDS[job.link].far(job);
if (job.role === 'sink') {
  receiver(wire, job);
} else if (job.role === 'source') {
  const run: () => unknown = sender(wire, job, () => run());
} else {
  wire.onMessage((message) => wire.send(message === CPU_QUESTION ? cpuMicroseconds() : message));
}
