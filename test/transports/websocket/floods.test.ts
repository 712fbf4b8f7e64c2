// What a server keeps for a client that sends more than the server is ready for.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { range, until } from '../../support/channels.ts';
import { socketPath } from '../../support/processes.ts';
import { echo, startServer, ws } from '../internal/network/kinds.ts';
import { wsServer } from './servers.ts';

async function plainClient(url: string) {
  const socket = new WebSocket(url, 'json').on('error', () => {});
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return socket;
}

it('a client that pings and does not read is kept only the answer to its last ping', async () => {
  // The system holds little for a Unix socket, whereas for TCP it may take many megabytes of pongs.
  const [server, path] = [createServer(), socketPath()];
  await once(server.listen(path), 'listening');
  onTestFinished(() => void server.close());
  const { accepted } = await startServer(ws, { server, plain: 'json' });
  const socket = await plainClient(`ws+unix:${path}:/`);
  const pongs = [];
  socket.on('pong', (body) => pongs.push(Number(body))).pause();

  const PINGS = 20_000;
  for (const id of range(PINGS)) socket.ping(String(id).padStart(125));
  socket.send('"no more"');
  await until(() => accepted.length > 0);
  expect(await accepted[0].channel.receive()).toBe('no more');
  socket.resume();
  await until(() => pongs.at(-1) === PINGS - 1);
  expect(pongs.length).toBeLessThan(PINGS / 4);
});

// Only the sockets of ws can be paused. Of any other that a framework has accepted, the server must keep what it brings.
describe.each(['beforeUpgrade', 'accept'])('while %s is deciding, a client', (hook) => {
  /** Sends so many messages, and resolves when the server has read them all or has hung up. */
  async function sendEarly(count: number, bytes: number) {
    let letIn;
    const verdict = new Promise((resolve) => {
      letIn = () => resolve(true);
    });
    const options = { noServer: true, plain: 'json', [hook]: () => verdict };
    const { server, accepted } = await startServer(ws, options, echo);
    const { url } = await wsServer((socket, request) =>
      server.handleWebSocket(Object.assign(socket, { pause: undefined }), request),
    );
    const socket = await plainClient(url);
    const echoed = [];
    socket.on('message', (data) => echoed.push(data.length));
    for (const _ of range(count)) socket.send(JSON.stringify('x'.repeat(bytes - 2)));
    socket.ping();
    const isOpen = await new Promise((resolve) => {
      socket.once('pong', () => resolve(true)).once('close', () => resolve(false));
    });
    return { isOpen, letIn, accepted, echoed };
  }

  it('may send nearly 2 MiB, and loses none of it', async () => {
    const { isOpen, letIn, echoed } = await sendEarly(31, 2 ** 16);
    expect([isOpen, echoed]).toEqual([true, []]);
    letIn();
    await until(() => echoed.length === 31);
    expect(echoed).toEqual(range(31).map(() => 2 ** 16));
  });

  it.each([
    ['a little more', 34, 2 ** 16],
    ['more in one message', 1, 2 ** 21 + 1],
    ['too many tiny messages', 20_000, 2],
  ])('is hung up on if it sends %s', async (_, count, bytes) => {
    const { isOpen, accepted } = await sendEarly(count, bytes);
    expect([isOpen, accepted]).toEqual([false, []]);
  });
});
