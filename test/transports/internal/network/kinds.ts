import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { deferred } from '../../../../src/channel/promises.ts';
import type { Channel } from '../../../../src/index.ts';
import * as socket from '../../../../transports/socket/index.ts';
import * as websocket from '../../../../transports/websocket/index.ts';
import { findProgram } from '../../../support/programs.ts';
import { TcpProxy } from './proxy.ts';

/** Sockets and WebSockets behind one face. */
export interface NetworkKind {
  name: string;
  listen: typeof socket.listen;
  connect(port: number, options?: object): Promise<Channel>;
}

export const tcp: NetworkKind = {
  name: 'TCP',
  listen: socket.listen,
  connect: (port, options) => socket.connect({ port, ...options }),
};

export const ws: NetworkKind = {
  name: 'WebSocket',
  listen: websocket.listen,
  connect: (port, options) => websocket.connect(`${options?.tls ? 'wss' : 'ws'}://127.0.0.1:${port}`, options),
};

/** A server that is closed when the test ends, and that records its errors and channels. */
export async function startServer({ listen }: Pick<NetworkKind, 'listen'>, options = {}, onChannel?) {
  const errors = [];
  const accepted = [];
  const server = await listen({ onError: (error) => errors.push(error), ...options }, (channel, peer) => {
    accepted.push({ channel, peer });
    return onChannel?.(channel, peer);
  });
  onTestFinished(() => server.close({ timeout: 200 }));
  return { server, port: server.address.port, errors, accepted };
}

export const echo = (channel: Channel) => channel.onMessage((message) => channel.send(message));

/** Checks that a channel to a server that echoes is in working order, and closes it. */
export async function expectEcho(opening: Channel | Promise<Channel>): Promise<void> {
  const channel = await opening;
  await channel.send('echo');
  expect(await channel.receive()).toBe('echo');
  await channel.close();
}

/** A client and the server's end of its channel, with a proxy between them. */
export async function proxiedPair(kind: NetworkKind, clientOptions = {}, serverOptions = {}) {
  const served = deferred<Channel>();
  const { server } = await startServer(kind, serverOptions, served.resolve);
  const proxy = await TcpProxy.to(server.address);
  onTestFinished(() => proxy.close());
  return { client: await kind.connect(proxy.port, clientOptions), served: await served.promise, proxy };
}

export const openssl = findProgram('openssl');

/** A new key, and a certificate for 127.0.0.1 and localhost that is signed with it. */
export function selfSigned(name: string): { key: string; cert: string } {
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
  const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const request = ['req', '-x509', '-nodes', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-days', '2'];
  const names = ['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
  execFileSync(openssl, [...request, ...names, '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const pair = { key: readFileSync(key, 'utf8'), cert: readFileSync(cert, 'utf8') };
  rmSync(folder, { recursive: true });
  return pair;
}
