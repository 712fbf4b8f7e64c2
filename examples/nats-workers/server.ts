import { type ChildProcess, spawn } from 'node:child_process';
import { delimiter } from 'node:path';
import { createInterface } from 'node:readline';

/** Starts `nats-server` on a free port of this machine, or ends the program with advice. */
export function startServer(): Promise<{ address: string; server: ChildProcess }> {
  // Debian keeps it in a folder that only root has on the PATH.
  const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  const server = spawn('nats-server', ['--addr', '127.0.0.1', '--port', '-1'], { env });
  server.once('error', ({ message }) => {
    console.error(`Cannot start nats-server (${message}); install it, on Debian with: apt-get install nats-server`);
    process.exit(1);
  });
  return new Promise((resolve) => {
    createInterface(server.stderr).on('line', (line) => {
      const [, address] = /Listening for client connections on (\S+)/.exec(line) ?? [];
      if (address) resolve({ address, server });
    });
  });
}
