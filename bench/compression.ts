// Counts the bytes that real streams take on the wire with `compress`, against ws with JSON and permessage-deflate.
// The counts need no quiet machine. CPU time is that of both ends, in one process. An argument limits the messages.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { WebSocket, WebSocketServer } from 'ws';
import { connect, listen } from '../transports/websocket/index.ts';
import { linesOf, STREAMS } from './streams.ts';

const BURST = 100;
const MOST = Number(process.argv[2] ?? Infinity);

type Server = ReturnType<typeof createServer>;
type Open = (server: Server, url: string, arrived: () => void) => Promise<Sender>;

interface Sender {
  send(message: unknown): void;
  close(): unknown;
}

const cablegram: Open = async (server, url, arrived) => {
  await listen({ server, compress: true }, (client) => void client.onMessage(arrived));
  return connect(url, { compress: true });
};

const ws: Open = async (server, url, arrived) => {
  const perMessageDeflate = { threshold: 0 };
  new WebSocketServer({ server, perMessageDeflate }).on('connection', (client) =>
    client.on('message', (data) => {
      JSON.parse(String(data));
      arrived();
    }),
  );
  const socket = new WebSocket(url, { perMessageDeflate });
  await once(socket, 'open');
  return { send: (message) => socket.send(JSON.stringify(message)), close: () => socket.close() };
};

/** The bytes are those of the TCP stream in both directions, after the handshake. */
async function count(open: Open, messages: unknown[], burst: number): Promise<{ bytes: number; ms: number }> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const accepted = once(server, 'connection') as Promise<[Socket]>;
  let left = 0;
  let resume: (() => void) | undefined;
  const sender = await open(server, `ws://127.0.0.1:${(server.address() as AddressInfo).port}`, () => {
    if (--left === 0) resume?.();
  });
  const [socket] = await accepted;
  const before = socket.bytesRead + socket.bytesWritten;
  const start = process.cpuUsage();
  for (let at = 0; at < messages.length; at += burst) {
    const batch = messages.slice(at, at + burst);
    left = batch.length;
    await new Promise<void>((resolve) => {
      resume = resolve;
      for (const message of batch) sender.send(message);
    });
  }
  const { user, system } = process.cpuUsage(start);
  const bytes = socket.bytesRead + socket.bytesWritten - before;
  await sender.close();
  server.close();
  return { bytes, ms: Math.round((user + system) / 1000) };
}

console.log('| stream | sent | Cablegram bytes | ws bytes | ratio | Cablegram CPU ms | ws CPU ms |');
console.log('| --- | --- | --- | --- | --- | --- | --- |');
for (const stream of STREAMS) {
  const messages = linesOf(stream)
    .slice(0, MOST)
    .map((line) => JSON.parse(line));
  for (const burst of [1, BURST]) {
    const ours = await count(cablegram, messages, burst);
    const theirs = await count(ws, messages, burst);
    const name = stream.heldOut ? `${stream.name} (held out)` : stream.name;
    const sent = burst === 1 ? 'one at a time' : `in bursts of ${burst}`;
    const ratio = (ours.bytes / theirs.bytes).toFixed(2);
    console.log(`| ${[name, sent, ours.bytes, theirs.bytes, ratio, ours.ms, theirs.ms].join(' | ')} |`);
  }
}
