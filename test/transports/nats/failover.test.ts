import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { connect } from '../../../transports/nats/index.ts';
import { sleep, until } from '../../support/channels.ts';
import { NatsServer } from '../../support/nats.ts';
import { exchangeNumbered, receiveNumbered, sendNumbered } from '../../support/numbered.ts';
import { channelPair, client, ownServer, program, startListener } from './setup.ts';

const subject = 'work';
const heartbeat = 300;

async function cluster() {
  const nodes = await NatsServer.cluster(program, 3);
  const servers = nodes.map(({ port }) => `127.0.0.1:${port}`);
  const clients = [await client(nodes[0], { servers, noRandomize: true }), await client(nodes[1])];
  onTestFinished(async () => void (await Promise.all(nodes.map((node) => node.kill()))));
  return { nodes, clients };
}

describe.skipIf(!program || process.platform === 'win32')('when a node dies silently', () => {
  it.each(['connecting', 'listening'])('the %s end moves to another, and nothing is lost', async (end) => {
    const { nodes, clients } = await cluster();
    const [a, b] = end === 'connecting' ? clients : clients.toReversed();
    const { near, far } = await channelPair({ nats: a, heartbeat }, { nats: b, heartbeat });
    nodes[0].freeze();
    // More than the socket takes.
    if (end === 'listening') for (let i = 0; i < 30; i++) clients[0].publish('other', new Uint8Array(1_000_000));
    await Promise.all([near, far].flatMap((channel) => [sendNumbered(channel, 2000), receiveNumbered(channel, 2000)]));
    expect(clients[0].info.port).not.toBe(nodes[0].port);
  });

  it('connect blames the server, and a later try works', async () => {
    const { nodes, clients } = await cluster();
    await startListener({ nats: clients[1] }, () => {});
    nodes[0].freeze();
    await expect(connect({ nats: clients[0], subject, heartbeat: 5000 })).rejects.toMatchObject({
      code: 'TIMEOUT',
      message: expect.stringContaining('lost its server'),
    });
    for await (const { type } of clients[0].status()) if (type === 'reconnect') break;
    await (await connect({ nats: clients[0], subject })).close();
  });

  it('channels wait for a server that is alone', async () => {
    const server = await ownServer();
    const options = async () => ({ nats: await client(server), heartbeat });
    const { near, far } = await channelPair(await options(), await options());
    server.freeze();
    await sleep(6 * heartbeat);
    server.thaw();
    await exchangeNumbered(near, far, 10);
  });

  it('a peer that is silent on a healthy cluster is still given up', async () => {
    const { clients } = await cluster();
    const { near } = await channelPair({ nats: clients[0], heartbeat }, { nats: clients[1] });
    clients[1].publish = () => {};
    expect(await near.closed).toMatchObject({ code: 'TIMEOUT' });
  });
});

/** A way to a node on which what clients send can be held up, as the buffers of a slow link hold it. */
async function uplink(port) {
  const sockets = [];
  const server = net.createServer((near) => {
    const far = net.connect(port, '127.0.0.1');
    near.on('error', () => {}).on('close', () => far.destroy());
    far.on('error', () => {});
    far.pipe(near);
    near.on('data', (bytes) => far.write(bytes));
    sockets.push(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { address: `127.0.0.1:${server.address().port}`, sockets };
}

describe.skipIf(!program)('when the node is alive and the ping is held up', () => {
  async function heldUp(uploads) {
    const { nodes, clients } = await cluster();
    const { address, sockets } = await uplink(nodes[0].port);
    const edge = await client(nodes[0], { servers: address, ignoreClusterUpdates: true });
    const seen = { arrived: 0, reconnects: 0 };
    clients[0].subscribe('upload', { callback: () => seen.arrived++ });
    await startListener({ nats: clients[0] }, () => {});
    (async () => {
      for await (const { type } of edge.status()) if (type === 'reconnect') seen.reconnects++;
    })();
    sockets[0].pause();
    for (let i = 0; i < uploads; i++) edge.publish('upload', new Uint8Array(500_000));
    connect({ nats: edge, subject, heartbeat }).then(
      (channel) => channel.abort(),
      () => {},
    );
    return { sockets, seen };
  }

  it("behind an upload, the application's messages all arrive", async () => {
    const { sockets, seen } = await heldUp(20);
    // The node is asked for a second time, or the client has reconnected.
    await until(() => sockets.length === 3);
    sockets[0].resume();
    await until(() => seen.arrived === 20 || seen.reconnects > 0);
    expect(seen).toEqual({ arrived: 20, reconnects: 0 });
  });

  it('behind nothing, the connection is taken for broken and replaced', async () => {
    const { seen } = await heldUp(0);
    await until(() => seen.reconnects > 0);
    expect(seen.reconnects).toBe(1);
  });
});
