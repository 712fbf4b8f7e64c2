// A parent that starts child.ts, and then ends as its second argument says.
import { fork } from '../../../../transports/process/index.ts';

const [role, ending] = process.argv.slice(2);
const child = fork(new URL('child.mjs', import.meta.url), { args: [role], detached: role === 'outlive' });
if (ending === 'killed') {
  await child.receive();
  process.kill(process.pid, 'SIGKILL');
}
for (const message of [1, 2, 3, 4]) child.send(message);
await child.close();
if (ending === 'exit') process.exit();
