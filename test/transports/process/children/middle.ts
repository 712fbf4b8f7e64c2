// A parent that starts child.ts, and then ends as its second argument says.
import { fork } from '../../../../transports/process/index.ts';

const [role, ending, options = '{}'] = process.argv.slice(2);
const child = fork(new URL('child.mjs', import.meta.url), {
  args: [role],
  detached: role === 'outlive',
  ...JSON.parse(options),
});
if (ending === 'killed' || ending === 'interrupted') {
  await child.receive();
  if (ending === 'interrupted') child.process.kill('SIGINT');
  process.kill(process.pid, 'SIGKILL');
}
for (const message of [1, 2, 3, 4]) child.send(message);
await child.close();
if (ending === 'exit') process.exit();
