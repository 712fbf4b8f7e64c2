// npm run load -- [--clients N] [--seconds N]
// Broadcasts to many WebSocket clients on loopback, of which some stop reading and some are cut. It fails unless the
// server's memory stays level and all the others get every message, once and in order. This process is the server.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Group } from '../../src/index.ts';
import { listen } from '../../transports/websocket/index.ts';
import { liveBytes } from '../support/live-bytes.ts';

const MiB = 2 ** 20;
const TEXT = 'x'.repeat(1000);
/** A stalled client is also sent this at each turn, so that it would take far more than the bound. */
const BALLAST = new Uint8Array(128 * 1024);

const { values } = parseArgs({
  options: { clients: { type: 'string', default: '10000' }, seconds: { type: 'string', default: '30' } },
});
const [count, seconds] = [Number(values.clients), Number(values.seconds)];
const maxBufferedBytes = 16 * MiB + 5000 * count;

const everyone = new Group();
const stalled = new Set();
const errors = {};
let resumed = 0;
const server = await listen(
  {
    maxBufferedBytes,
    plain: 'json',
    reconnect: { onUp: () => resumed++ },
    onError: ({ code }, { token } = {}) => {
      errors[`${code} ${token}`] = (errors[`${code} ${token}`] ?? 0) + 1;
    },
  },
  (channel, { token }) => {
    everyone.add(channel);
    if (token === 'stalled') stalled.add(channel);
    channel.closed.then(() => stalled.delete(channel));
  },
);

const clients = fork(new URL('clients.ts', import.meta.url), [String(server.address.port), String(count)]);
clients.once('exit', (code) => {
  console.error(`The clients ended with code ${code}. Each process needs ${count} descriptors: see ulimit -n`);
  process.exit(1);
});
const answer = async () => (await once(clients, 'message'))[0];
await answer();
while (everyone.size < count) await sleep(10);
const idle = await liveBytes();
const stalledAtFirst = stalled.size;
console.log(
  `${count} clients are in, ${stalledAtFirst} of them stalled; live memory is ${(idle / MiB).toFixed(1)} MiB`,
);

let sent = 0;
let most = idle;
const start = performance.now();
for (let turn = 0; performance.now() - start < 1000 * seconds || turn < 10; turn++) {
  for (let i = 0; i < 5; i++) everyone.send({ number: sent++, text: TEXT });
  // Enough in all to take each beyond the bound.
  const ballast = Math.ceil(maxBufferedBytes / BALLAST.length / Math.max(1, stalled.size));
  for (const channel of stalled) for (let i = 0; i < ballast; i++) channel.send(BALLAST);
  clients.send(sent);
  await answer();
  if (turn % 3 === 0) most = Math.max(most, await liveBytes());
}
clients.send(-1);
const { wrong, cuts } = await answer();
await sleep(2500);
const last = await liveBytes();

const inMiB = (bytes) => `${(bytes / MiB).toFixed(1)} MiB`;
console.log(`${sent} messages to each; ${cuts} cuts and ${resumed} resumed; ${wrong} clients missed something`);
console.log(
  `Live memory: at most ${inMiB(most)} with maxBufferedBytes at ${inMiB(maxBufferedBytes)}, and ${inMiB(last)} at the end`,
);
console.log('Closed by the server:', errors);
const failures = Object.entries({
  'a client missed something': wrong > 0,
  'no client resumed': resumed === 0,
  'no stalled client was closed': stalled.size === stalledAtFirst,
  'a client that reads was closed': Object.keys(errors).some((kind) => kind !== 'LIMIT stalled'),
  'memory rose beyond the bound': most > idle + 2 * maxBufferedBytes,
  'memory stayed high': last > idle + maxBufferedBytes + 8 * MiB,
}).flatMap(([failure, happened]) => (happened ? failure : []));
console.log(failures.length > 0 ? `FAILED: ${failures.join('; ')}` : 'Passed');
clients.removeAllListeners('exit').kill();
process.exit(failures.length > 0 ? 1 : 0);
