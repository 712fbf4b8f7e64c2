// All uses of what Node does not document. Each has a fallback for where Node is not as expected.
import type { Server } from 'node:http';
import type { OnReadOpts, Socket, SocketConstructorOpts } from 'node:net';
import type { Transform } from 'node:stream';

interface Inside {
  _handle?: { fd?: number; writeQueueSize?: number; useUserBuffer?(buffer: Uint8Array): void } | null;
  _parent?: Socket | null;
}

/** The build puts this file into the chunk that pages load too, and they have no `process`. */
const versions = globalThis.process?.versions;

/** Other runtimes imitate Node's sockets, but not what is inside them. */
export const IS_NODE = versions !== undefined && !versions.bun && !versions.deno;

const IS_WINDOWS = globalThis.process?.platform === 'win32';

/** Not imported, because that loads all of `fs/promises`, which costs a new process milliseconds. */
let fs: typeof import('node:fs') | undefined;

/** The methods that bytes pass through. A library that watches or mocks a socket, such as nock, replaces some. */
const STREAM_METHODS = ['write', '_write', '_writev', '_writeGeneric', '_read', 'push'];

/** Whether a socket's bytes are those of its descriptor, so that its stream may be passed by. Under TLS they are not. */
export const isBareSocket = (socket: Socket): boolean =>
  IS_NODE && !('encrypted' in socket) && !STREAM_METHODS.some((name) => Object.hasOwn(socket, name));

/**
 * Writes to the descriptor of a bare socket that is idle, which saves a fifth of a round trip. Returns how many bytes the
 * system took. `length` is for a single chunk of which only the start is to be written.
 */
export function writeNow(socket: Socket, chunks: readonly Uint8Array[], length = chunks[0]?.length): number {
  // A socket that has closed has no handle.
  const fd = socket.writableLength > 0 ? -1 : ((socket as Inside)._handle?.fd ?? -1);
  // On Windows a write to a full pipe's descriptor throws and is made all the same, so it would be made twice.
  if (fd < 0 || IS_WINDOWS) return 0;
  try {
    fs ??= process.getBuiltinModule('node:fs');
    return chunks.length === 1 ? fs.writeSync(fd, chunks[0], 0, length) : fs.writevSync(fd, chunks);
  } catch {
    // The socket is full, or has an error that its stream will meet too, and report.
    return 0;
  }
}

/** The socket under a TLS one, or else the socket itself. */
export const tcpOf = (socket: Socket): Socket => (socket as Inside)._parent ?? socket;

/** The bytes of the write under way that the system has not taken. The fallback falls only when a whole write is done. */
export const unsentBytes = (socket: Partial<Socket> | undefined): number =>
  (socket && (tcpOf(socket as Socket) as Inside)._handle?.writeQueueSize) ?? socket?.writableLength ?? 0;

/** The descriptor of Node's own channel to the parent process, if there is one and it can be told. */
export const ipcDescriptor = (): number | undefined => (process.channel as { fd?: number } | undefined)?.fd;

/** Has an HTTP server read requests from one of its sockets again. The fallback also calls the application's listeners. */
export function serveHttp(server: Server, socket: Socket): void {
  const http = process.getBuiltinModule('node:http') as { _connectionListener?(this: Server, socket: Socket): void };
  if (http._connectionListener) http._connectionListener.call(server, socket);
  else server.emit('encrypted' in socket ? 'secureConnection' : 'connection', socket);
}

/** Has a full socket block its writer, where Node would leave the rest to the event loop. Reads still never block. */
export function blockWrites(socket: Socket): void {
  const handle = (socket as { _handle?: { setBlocking?(blocks: boolean): void } })._handle;
  if (!IS_NODE || IS_WINDOWS || !handle?.setBlocking) return;
  for (const name of ['_write', '_writev'] as const) {
    const write = socket[name] as (...args: unknown[]) => void;
    socket[name] = (...args: unknown[]) => {
      handle.setBlocking?.(true);
      write.apply(socket, args);
      if (!socket.destroyed) handle.setBlocking?.(false);
    };
  }
}

/** `spawn` has no way to ask for `onread`, so this moves the handle of a new socket to one that has it. */
export function withOnRead(socket: Socket, onread: OnReadOpts): Socket {
  const { _handle: handle } = socket as Inside;
  if (!IS_NODE || !handle?.useUserBuffer) return socket;
  (socket as Inside)._handle = null;
  socket.destroy();
  return new (socket.constructor as typeof Socket)({ handle, onread } as SocketConstructorOpts);
}

type OnRead = (count: number, buffer: Uint8Array) => boolean;

/** The fields in which a socket keeps its `onread` option. */
let keys: (symbol | undefined)[] | undefined;

/**
 * Gives a bare socket the `onread` option, which Node offers only to the one who makes the socket. Without it each read
 * allocates a buffer and passes through a stream. Where Node's insides are not as expected, or bytes are already
 * waiting, this does nothing, and 'data' events go on.
 */
export function readInto(socket: Socket, buffer: Uint8Array, onRead: OnRead): void {
  const handle = (socket as Inside)._handle;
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

interface ZlibInside {
  _handle: { writeSync(flush: number, ...places: (Uint8Array | number)[]): void };
  /** The room that is left in the output, and the input that was not taken. */
  _writeState: Uint32Array;
}

/**
 * Runs a zlib stream on this thread, and keeps its history. Node's own ways go through the thread pool or start afresh,
 * at several times the cost. The result puts output at `at`, and returns where that ends. It throws if the input is bad,
 * if the output does not fit, or if Node is not as expected, in which case the caller uses fflate.
 */
export function syncZlib(
  stream: Transform,
  flush: number,
): (input: Uint8Array, output: Uint8Array, at: number) => number {
  const { _handle: handle, _writeState: state } = stream as unknown as ZlibInside;
  stream.on('error', () => undefined);
  return (input, output, at) => {
    if (!stream.destroyed) handle.writeSync(flush, input, 0, input.length, output, at, output.length - at);
    if (stream.destroyed) throw stream.errored ?? new Error('its stream has ended');
    if (state[0] === 0 || state[1] > 0) throw new Error('it is too large, or goes on after its end');
    return output.length - state[0];
  };
}
