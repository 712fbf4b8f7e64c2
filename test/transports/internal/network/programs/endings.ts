// Ends connections in every way, with long timers, and prints what is still keeping the process alive soon after.
import { setTimeout as sleep } from 'node:timers/promises';
import * as socket from '../../../../../transports/socket/index.ts';
import * as websocket from '../../../../../transports/websocket/index.ts';

const isTcp = process.argv[2] === 'TCP';
const options = { token: 'sesame', handshakeTimeout: 600_000 };
const server = await (isTcp ? socket : websocket).listen(options, (channel) => channel.onMessage(() => {}));
const { port } = server.address;
const connect = (more = {}) =>
  isTcp
    ? socket.connect({ port, ...options, ...more })
    : websocket.connect(`ws://127.0.0.1:${port}`, { ...options, ...more });

await (await connect()).close();
(await connect()).abort();
const controller = new AbortController();
const failures = Promise.allSettled([connect({ token: 'wrong' }), connect({ signal: controller.signal })]);
controller.abort();
await failures;
const left = await connect();
await server.close();
await left.closed;

// The pipes are its standard streams.
const holding = () => process.getActiveResourcesInfo().filter((resource) => resource !== 'PipeWrap');
for (let tries = 0; tries < 100 && holding().length > 0; tries++) await sleep(10);
console.log(JSON.stringify(holding()));
