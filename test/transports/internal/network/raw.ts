// Ends that are not Cablegram.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { ignore } from '../../../../src/channel/promises.ts';
import { type NetworkKind, ws } from './kinds.ts';

/** Sends the bytes, and gives all that the server answers before it hangs up. */
export function answerTo(port: number, bytes?: string | Uint8Array): Promise<string> {
  const socket = connect(port, '127.0.0.1').on('error', ignore);
  const chunks = [];
  socket.on('data', (chunk) => chunks.push(chunk));
  if (bytes) socket.write(bytes);
  return new Promise((resolve) => socket.on('close', () => resolve(Buffer.concat(chunks).toString('latin1'))));
}

/** Sends the bytes as the start of a channel's stream, and resolves when the server has hung up. */
export async function intrude(kind: NetworkKind, port: number, bytes?: string | Uint8Array): Promise<unknown> {
  if (kind !== ws) return answerTo(port, bytes);
  const socket = new WebSocket(`ws://127.0.0.1:${port}`).on('error', ignore);
  socket.on('open', () => bytes && socket.send(bytes));
  return new Promise((resolve) => socket.on('close', resolve));
}

/** The port of a TCP server that does only `onSocket`. */
export async function plainServer(onSocket: (socket: Socket) => void = ignore): Promise<number> {
  const server = createServer((socket) => onSocket(socket.on('error', ignore).resume()));
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** A connection that the test speaks on by itself. */
export async function rawSocket(port: number): Promise<Socket> {
  const socket = connect(port, '127.0.0.1').on('error', ignore);
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return socket;
}
