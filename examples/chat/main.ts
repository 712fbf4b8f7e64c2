// A chat server with sign-in, rooms, presence and uploads. Its pages stay connected while it is restarted.
//
//   node --import tsx examples/chat/main.ts [PORT]
//
// Servers that are started with the same NATS_URL, CHAT_SECRET and CHAT_FILES (a folder) share their rooms, users and
// files. nginx.conf puts two of them behind one address.

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { listen } from 'cablegram/websocket';
import { buildSync } from 'esbuild';
import { NAME, ROOMS, type RoomName } from './messages.ts';
import { Room } from './rooms.ts';
import { serve } from './session.ts';
import { issueToken, userOf } from './tokens.ts';
import { download } from './uploads.ts';

const rooms = Object.fromEntries(ROOMS.map((name) => [name, new Room(name)])) as Record<RoomName, Room>;

if (process.env.NATS_URL) {
  const { connect } = await import('@nats-io/transport-node');
  const nats = await connect({ servers: process.env.NATS_URL, maxReconnectAttempts: -1 });
  for (const room of Object.values(rooms)) await room.share(nats);
}

const here = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
const script = buildSync({ entryPoints: [here('page.ts')], bundle: true, minify: true, format: 'esm', write: false });
const files = new Map([
  ['/', ['text/html', readFileSync(here('index.html'), 'utf8')]],
  ['/page.css', ['text/css', readFileSync(here('page.css'), 'utf8')]],
  ['/page.js', ['text/javascript', script.outputFiles[0].text]],
]);

const server = createServer(({ url = '', method }, response) => {
  const [path, query] = url.split('?');
  if (download(path, response)) return;
  const name = new URLSearchParams(query).get('name') ?? '';
  const isSignIn = method === 'POST' && path === '/sign-in' && NAME.test(name);
  const found = isSignIn ? ['text/plain', issueToken(name)] : files.get(path);
  const [type, body] = found ?? ['text/plain', 'Not found'];
  const headers = { 'content-type': `${type}; charset=utf-8`, 'content-security-policy': "default-src 'self'" };
  response.writeHead(found ? 200 : 404, headers).end(body);
});

const chat = await listen(
  {
    server,
    path: '/chat',
    limits: { maxBytes: 256 * 1024 },
    accept: ({ token }, refuse) => userOf(token) ?? refuse('Sign in with a name of up to 24 letters'),
  },
  (page, { user }) => serve(page, user.name, rooms),
);

// In a deploy, uploads get a moment to end, and the pages are asked to come back. They find another server,
// or the next one at this address.
process.once('SIGTERM', async () => {
  server.close();
  await chat.close({ retry: true, drain: 5000, timeout: 5000 });
  process.exit();
});

await once(server.listen(Number(process.argv[2] ?? 0), '127.0.0.1'), 'listening');
console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
