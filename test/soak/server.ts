// The far end of the links that last for the whole run. It is never killed, so its memory is watched.
import { connect as connectNats } from '@nats-io/transport-node';
import { Group, subchannel } from '../../src/index.ts';
import { rpc } from '../../src/rpc/index.ts';
import * as overNats from '../../transports/nats/index.ts';
import { parent } from '../../transports/process/index.ts';
import * as serial from '../../transports/serial/index.ts';
import * as socket from '../../transports/socket/index.ts';
import * as websocket from '../../transports/websocket/index.ts';
import { PERSISTENT } from '../support/nats.ts';
import { measure } from './memory.ts';
import { allFreed, serveReferences } from './references.ts';
import { codec, echo, message } from './traffic.ts';

/** A cut or a kill can give no other codes. */
function onError(error) {
  if (error.code === 'CLOSED' || error.code === 'TIMEOUT') return;
  console.error(error);
  process.exit(1);
}

const options = { codec, onError };

function counter() {
  let calls = 0;
  return {
    next: () => calls++,
    async *messages(first: number, count: number) {
      for (let index = first; index < first + count; index++) yield message(index);
    },
  };
}

const portOf = async (server) => (await server).address.port as number;

const victims = new Set<Promise<unknown>>();

function serveVictim(channel) {
  victims.add(channel.closed);
  return echo(channel);
}

/** Echoes each subchannel that the first channel names. It answers those of `group` by a broadcast. */
async function serveSubchannels(channel) {
  for await (const name of channel) {
    const sub = subchannel(channel, name);
    if (name !== 'group') {
      echo(sub).catch(onError);
      continue;
    }
    const room = new Group().add(sub);
    sub.onMessage((received) => room.send(received));
  }
}

const control = {
  measure,
  socket: () => portOf(socket.listen(options, echo)),
  websocket: () => portOf(websocket.listen(options, echo)),
  subchannels: (kind: 'socket' | 'websocket') =>
    portOf({ socket, websocket }[kind].listen({ ...options, compress: true }, serveSubchannels)),
  calls: () => portOf(websocket.listen(options, (channel) => void rpc(channel, { expose: counter() }))),
  /** An abort that is lost in a cut holds a channel until this timeout. */
  references: () => portOf(socket.listen({ ...options, reconnect: { timeout: 10_000 } }, serveReferences)),
  allFreed,
  /** For clients that will not come back. */
  impatient: () => portOf(socket.listen({ ...options, reconnect: { timeout: 200 } }, serveVictim)),
  /** Resolves when the server has given those clients up. */
  async givenUp() {
    await Promise.all(victims);
    victims.clear();
  },
  async nats(port: number, subject: string) {
    const nats = await connectNats({ servers: `127.0.0.1:${port}`, ...PERSISTENT });
    await overNats.listen({ ...options, nats, subject }, echo);
  },
  async serial(path: string) {
    echo(await serial.connect({ codec, path, baudRate: 115_200 })).catch(onError);
  },
};

export type Control = typeof control;
export type Counter = ReturnType<typeof counter>;

rpc(parent(), { expose: control });
