// The limit: a Unix socket with no framing or encoding, read straight into each message's own new memory.
import { once } from 'node:events';
import { connect, createServer, type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type LinkKind, spawnFar, type Wire } from './wire.ts';

/** Stands for any message that is not an array. */
const SMALL = new Uint8Array(48);

function rawWire(incomingArrayBytes: number, open: (onread: OnReadOpts) => Socket): Wire {
  const fresh = (): Buffer => Buffer.allocUnsafeSlow(incomingArrayBytes || SMALL.length);
  let listener: (message: unknown) => void;
  let message = fresh();
  let filled = 0;
  const socket = open({
    buffer: () => message.subarray(filled),
    callback(count) {
      filled += count;
      if (filled < message.length) return true;
      listener(message);
      if (incomingArrayBytes > 0) message = fresh();
      filled = 0;
      return true;
    },
  });
  return {
    send: (message) => socket.write(message instanceof Float64Array ? new Uint8Array(message.buffer) : SMALL),
    onMessage(given) {
      listener = given;
    },
  };
}

export const rawSocket: LinkKind = {
  async near(job) {
    const path = join(tmpdir(), `cablegram-bench-${process.pid}`);
    const server = createServer({ pauseOnConnect: true }).listen(path);
    const wire = rawWire(0, (onread) => connect({ path, onread }));
    const [accepted] = await once(server, 'connection');
    const child = spawnFar(job, accepted);
    accepted.destroy();
    server.close();
    return { wire, stop: () => child.kill() };
  },
  far: (job) =>
    rawWire(
      job.role === 'sink' ? job.arrayBytes : 0,
      (onread) => new Socket({ fd: 3, onread } as SocketConstructorOpts),
    ),
};
