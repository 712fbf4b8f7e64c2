import { fork as nodeFork, spawn } from 'node:child_process';
import { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { createBirpc } from 'birpc';
import { fork, parent } from 'cablegram/process';
import { rpc } from 'cablegram/rpc';
import { PackrStream, UnpackrStream } from 'msgpackr';
import { type Client, service } from './service.ts';

/** A way of calling `service` in a child process. */
interface Library {
  start(name: string): { client: Client; stop(): unknown };
  serve(): void;
}

const CHILD = fileURLToPath(new URL('child.ts', import.meta.url));

/** Its default is a timer for each call, which ours is not asked for either. */
const birpc = (post: (message: object) => unknown, on: (listener: (message: unknown) => void) => unknown): Client =>
  createBirpc<Client, typeof service>(service, { post, on, timeout: -1 });

function overChildSend(serialization: 'json' | 'advanced'): Library {
  const over = (end: Pick<NodeJS.Process, 'send'> & NodeJS.EventEmitter): Client =>
    birpc(
      (message) => end.send?.(message),
      (listener) => end.on('message', listener),
    );
  return {
    start(name) {
      const child = nodeFork(CHILD, [name], { serialization });
      return { client: over(child), stop: () => child.kill() };
    },
    serve: () => over(process),
  };
}

function overMsgpackr(socket: Socket): Client {
  const packer = new PackrStream();
  packer.pipe(socket);
  return birpc(
    (message) => packer.write(message),
    (listener) => socket.pipe(new UnpackrStream()).on('data', listener),
  );
}

export const LIBRARIES: Record<string, Library> = {
  cablegram: {
    start(name) {
      const child = fork(CHILD, { args: [name] });
      return { client: rpc<typeof service>(child), stop: () => child.process.kill() };
    },
    serve: () => rpc(parent(), { expose: service }),
  },
  'birpc, child.send json': overChildSend('json'),
  'birpc, child.send advanced': overChildSend('advanced'),
  'birpc, msgpackr streams': {
    start(name) {
      const child = spawn(process.execPath, [...process.execArgv, CHILD, name], { stdio: ['ignore', 1, 2, 'pipe'] });
      return { client: overMsgpackr(child.stdio[3] as Socket), stop: () => child.kill() };
    },
    serve: () => overMsgpackr(new Socket({ fd: 3 })),
  },
};
