// What a WebSocket server spends on its clients. The subject's process is the server, and is all that is counted.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { liveBytes } from '../../test/support/live-bytes.ts';
import type { Order } from '../server/clients.ts';
import { type EchoServer, LIBRARIES, WITH_RECONNECT } from '../server/libraries.ts';
import { heldOutMessages } from '../streams.ts';
import { OURS, type Reading, type Row, type Suite } from '../suite.ts';

type Command = (...order: Order) => Promise<unknown>;
type Scenario = (server: EchoServer, command: Command) => Promise<Reading['read']>;

const AUDIENCE = 200;
const IDLE_CLIENTS = 300;

/** `libraries` are ours, then the peers. */
function row(
  name: string,
  unit: string,
  target: number,
  scenario: Scenario,
  [ours, ...peers]: string[],
  bounds: string[] = [],
): Row {
  const subject = (library: string) => async (): Promise<Reading> => {
    const server = await (await LIBRARIES[library]()).serve();
    const clients = fork(new URL('../server/clients.ts', import.meta.url), [library, String(server.port)]);
    await once(clients, 'message');
    const command: Command = (...order) => {
      clients.send(order);
      return once(clients, 'message');
    };
    return { read: await scenario(server, command), close: () => clients.kill() };
  };
  const named = (list: string[]) => Object.fromEntries(list.map((library) => [library, subject(library)]));
  return { name, unit, target, ours: subject(ours), peers: named(peers), bounds: named(bounds) };
}

/** User and system time, in microseconds. */
async function cpuOf(work: () => Promise<unknown>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

/** Each turn waits until every client has its messages, so that no server is flooded. */
function broadcasting(perTurn: number, turns: number): Scenario {
  return async (server, command) => {
    const take = heldOutMessages();
    const run = async (): Promise<number> => {
      const messages = take(turns * perTurn);
      const microseconds = await cpuOf(async () => {
        for (let turn = 0; turn < turns; turn++) {
          for (let i = 0; i < perTurn; i++) server.broadcast(messages[turn * perTurn + i]);
          await command('receive', perTurn);
        }
      });
      return microseconds / messages.length;
    };
    // With few clients, the code warms up at little cost.
    await command('connect', 5);
    for (let round = 0; round < 40; round++) await run();
    await command('connect', AUDIENCE - 5);
    // The compiler's threads count as CPU time too, and are busy for some turns after the audience has grown.
    for (let round = 0; round < 6; round++) await run();
    return run;
  };
}

const answering: Scenario = async (_server, command) => {
  const REQUESTS = 400;
  await command('connect', 10);
  await command('ask', 8000);
  await command('askSlowly', REQUESTS);
  return async () => (await cpuOf(() => command('askSlowly', REQUESTS))) / REQUESTS;
};

const idling: Scenario = async (_server, command) => {
  await command('connect', IDLE_CLIENTS);
  // Each round adds clients of its own, so that the median leaves out what the engine allocates or frees only once.
  return async () => {
    const before = await liveBytes();
    await command('connect', IDLE_CLIENTS);
    return ((await liveBytes()) - before) / IDLE_CLIENTS / 1000;
  };
};

const ALL = [OURS, 'ws + msgpackr', 'socket.io'];

const suite: Suite = () => [
  row('server CPU: held-out messages to 200 clients, ten a turn', 'µs', 2, broadcasting(10, 6), ALL),
  // ws does not reconnect, so it is shown but is no peer.
  row(
    'server CPU: held-out messages to 200 clients, one a turn, with reconnect',
    'µs',
    1.2,
    broadcasting(1, 36),
    [WITH_RECONNECT, 'socket.io'],
    ['ws + msgpackr'],
  ),
  row('server CPU: one request each millisecond', 'µs', 1, answering, ALL),
  row('server memory for an idle client', 'kB', 0.41, idling, ALL, [WITH_RECONNECT]),
];

export default suite;
