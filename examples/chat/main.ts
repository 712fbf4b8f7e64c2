// A chat server with sign-in, rooms and reconnect.
//
//   node --import tsx examples/chat/main.ts [PORT]
//
// Servers that are started with the same NATS_URL and CHAT_SECRET share their rooms and their users.

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { type Channel, Group } from 'cablegram';
import { joinGroup } from 'cablegram/nats';
import { listen } from 'cablegram/websocket';
import { buildSync } from 'esbuild';
import { type Line, NAME, ROOMS, ToServer } from './messages.ts';
import { issueToken, userOf } from './tokens.ts';

const rooms = new Map<string, Group<Line>>(ROOMS.map((name) => [name, new Group()]));

if (process.env.NATS_URL) {
  const { connect } = await import('@nats-io/transport-node');
  const nats = await connect({ servers: process.env.NATS_URL, maxReconnectAttempts: -1 });
  for (const [name, room] of rooms) await joinGroup(room, { nats, subject: `chat.${name}` });
}

function chat(page: Channel<Line, ToServer>, name: string): void {
  let current = '';
  const say = (text: string, from?: string): void =>
    rooms.get(current)?.send({ room: current, at: new Date(), from, text });

  page.onMessage(({ room, text }) => {
    if (!rooms.has(room)) return page.close({ reason: 'There is no such room' });
    if (room !== current) {
      rooms.get(current)?.delete(page);
      say(`${name} left`);
      current = room;
      rooms.get(room)?.add(page);
      say(`${name} joined`);
    }
    return text && say(text, name);
  });
  // A channel that ends leaves its group by itself.
  page.closed.then(() => say(`${name} left`));
}

const here = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
const script = buildSync({ entryPoints: [here('page.ts')], bundle: true, format: 'esm', write: false });
const files = new Map([
  ['/', ['text/html', readFileSync(here('index.html'), 'utf8')]],
  ['/page.css', ['text/css', readFileSync(here('page.css'), 'utf8')]],
  ['/page.js', ['text/javascript', script.outputFiles[0].text]],
]);

const server = createServer(({ url = '', method }, response) => {
  const [path, query] = url.split('?');
  const name = new URLSearchParams(query).get('name') ?? '';
  const isSignIn = method === 'POST' && path === '/sign-in' && NAME.test(name);
  const found = isSignIn ? ['text/plain', issueToken(name)] : files.get(path);
  const [type, body] = found ?? ['text/plain', 'Not found'];
  const headers = { 'content-type': `${type}; charset=utf-8`, 'content-security-policy': "default-src 'self'" };
  response.writeHead(found ? 200 : 404, headers).end(body);
});

await listen(
  {
    server,
    path: '/chat',
    as: ToServer,
    limits: { maxBytes: 4096 },
    plain: 'json',
    accept: ({ token }, refuse) => userOf(token) ?? refuse('Sign in with a name of up to 24 letters'),
  },
  (page: Channel<Line, ToServer>, { user }) => chat(page, user.name),
);
await once(server.listen(Number(process.argv[2] ?? 0), '127.0.0.1'), 'listening');
console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
