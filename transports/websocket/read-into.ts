import type { Socket } from 'node:net';

type OnRead = (count: number, buffer: Uint8Array) => boolean;

/** The fields in which a socket keeps its `onread` option. */
let keys: (symbol | undefined)[] | undefined;

/**
 * Gives a socket the `onread` option, which Node offers only to the one who makes the socket. Without it each read
 * allocates a buffer and passes through a stream. Where Node's insides are not as expected, or bytes are already
 * waiting, this does nothing, and 'data' events go on.
 */
export function readInto(socket: Socket, buffer: Uint8Array, onRead: OnRead): void {
  const handle = (socket as { _handle?: { useUserBuffer?(buffer: Uint8Array): void } })._handle;
  if (!handle?.useUserBuffer || socket.readableLength > 0) return;
  keys ??= ['kBuffer', 'kBufferCb', 'kBufferGen'].map((name) =>
    Object.getOwnPropertySymbols(socket).find(({ description }) => description === name),
  );
  const [bufferKey, callbackKey] = keys;
  if (!bufferKey || !callbackKey || !keys.every((key) => key && Reflect.get(socket, key) === null)) return;
  Reflect.set(socket, bufferKey, buffer);
  Reflect.set(socket, callbackKey, onRead);
  handle.useUserBuffer(buffer);
}
