// A launcher, such as tsx or `node --watch`, starts the real child itself and passes on only the standard streams.
import type { ChildProcess } from 'node:child_process';
import { createServer, type Server, type Socket } from 'node:net';
import { join, resolve } from 'node:path';
import type { CablegramError } from '../../protocol/errors.ts';
import type { Inlet } from '../../src/channel/inlet.ts';
import { ignore } from '../../src/channel/promises.ts';
import type { Receiver, Transport } from '../../src/channel/transport.ts';
import { builtin } from '../internal/builtin.ts';
import { SocketTransport } from '../internal/streams/socket-transport.ts';
import type { ChildSetup } from './setup.ts';

/** How long after the launcher's exit a connection that the child has already made may still be accepted. */
const LAST_ACCEPT_MS = 100;

/** The folders of sockets that are listening, which are removed at exit. */
const folders = new Set<string>();

function removeFolders(): void {
  for (const folder of folders) builtin('node:fs').rmSync(folder, { recursive: true, force: true });
}

/** A socket's path holds 103 bytes on macOS and 107 on Linux, and the system cuts a longer one short. */
const MAX_FOLDER_BYTES = 103 - '/cablegram-XXXXXX/link2'.length;

/** Makes a folder that only this user can enter, in the first temporary place that has a short enough path. */
function makeFolder(): string | undefined {
  for (const place of [resolve(builtin('node:os').tmpdir()), '/tmp', '/var/tmp', '/dev/shm']) {
    try {
      if (Buffer.byteLength(place) <= MAX_FOLDER_BYTES)
        return builtin('node:fs').mkdtempSync(join(place, 'cablegram-'));
    } catch {
      // It is missing, or not ours to write in.
    }
  }
  return undefined;
}

/** A link that is the descriptor if the child speaks on that, and otherwise a local socket that it connects to. */
export class LauncherTransport implements Transport {
  readonly addresses: NonNullable<ChildSetup['fallback']>;
  private readonly folder: string | undefined;
  private readonly servers = new Set<Server>();
  private inlet: Inlet | undefined;
  private descriptor: Socket | undefined;
  private chosen: Transport | undefined;
  /** What was written before the choice, which is little more than the greeting. */
  private written: Uint8Array[] = [];

  private constructor(folder: string | undefined, hasLifeline: boolean) {
    this.folder = folder;
    if (folder && folders.add(folder).size === 1) process.on('exit', removeFolders);
    const link = folder ? join(folder, 'link') : `\\\\.\\pipe\\cablegram-${crypto.randomUUID()}`;
    const lifeline = hasLifeline ? `${link}2` : undefined;
    this.addresses = { pid: process.pid, link, lifeline };
    this.acceptOne(link, (socket) => this.connected(socket));
    if (lifeline) this.acceptOne(lifeline, (socket) => socket.on('error', ignore).resume().unref());
  }

  /** `undefined` where no folder can be made for the sockets. */
  static listen(hasLifeline: boolean): LauncherTransport | undefined {
    try {
      if (process.platform === 'win32') return new LauncherTransport(undefined, hasLifeline);
      const folder = makeFolder();
      return folder === undefined ? undefined : new LauncherTransport(folder, hasLifeline);
    } catch {
      return undefined;
    }
  }

  attach(child: ChildProcess, descriptor: Socket, inlet: Inlet): this {
    this.inlet = inlet;
    this.descriptor = descriptor;
    descriptor.on('error', ignore).once('data', (bytes) => {
      this.stopListening();
      this.chosen = new SocketTransport(descriptor, inlet);
      this.written = [];
      inlet.data(bytes);
    });
    const ended = (): void => {
      setTimeout(() => {
        this.stopListening();
        if (!this.chosen) inlet.end();
      }, LAST_ACCEPT_MS);
    };
    child.once('exit', ended).once('error', () => child.pid ?? ended());
    return this;
  }

  start(receiver: Receiver): void {
    this.inlet?.attach(receiver);
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    if (this.chosen) {
      this.chosen.write(chunks, done);
      return;
    }
    for (const chunk of chunks) {
      const copy = new Uint8Array(chunk);
      this.written.push(copy);
      this.descriptor?.write(copy);
    }
    done();
  }

  /** A child that has not appeared yet can still connect, and read that the channel has ended. */
  close(): void | Promise<void> {
    if (this.chosen) return this.chosen.close();
    this.descriptor?.end();
    this.descriptor = undefined;
  }

  abort(reason: CablegramError): void {
    this.chosen?.abort(reason);
    this.descriptor?.destroy();
    this.descriptor = undefined;
  }

  stopListening(): void {
    for (const server of this.servers) server.close();
    this.servers.clear();
    if (!this.folder || !folders.delete(this.folder)) return;
    builtin('node:fs').rmSync(this.folder, { recursive: true, force: true });
    if (folders.size === 0) process.off('exit', removeFolders);
  }

  private connected(socket: Socket): void {
    const hasEnded = this.descriptor === undefined;
    this.descriptor?.destroy();
    this.chosen = new SocketTransport(socket, this.inlet);
    this.chosen.write([Buffer.concat(this.written.splice(0))], ignore);
    if (hasEnded) this.chosen.close();
  }

  private acceptOne(path: string, use: (socket: Socket) => void): void {
    const server = createServer((socket) => {
      server.close();
      this.servers.delete(server);
      if (this.servers.size === 0) this.stopListening();
      use(socket);
    });
    // Without `exclusive`, a worker of a cluster would ask its primary to listen.
    this.servers.add(server.on('error', ignore).listen({ path, exclusive: true }).unref());
  }
}
