// The other process or thread of a link benchmark.
import { KINDS } from './kinds.ts';
import { receiver } from './traffic.ts';
import type { Job } from './wire.ts';

const job: Job = JSON.parse(process.argv[process.argv.length - 1]);
const wire = await KINDS[job.link].far(job);
if (job.role === 'sink') receiver(wire, job);
else wire.onMessage((message) => wire.send(message));
