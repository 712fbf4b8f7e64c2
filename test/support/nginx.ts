import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { until } from './channels.ts';
import { findProgram } from './programs.ts';

export const nginxProgram = findProgram('nginx');

/** nginx cannot be asked to choose a port. */
async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Runs nginx for one test, and returns its port. `configFor` is given that port. */
export async function startNginx(configFor: (port: number) => string): Promise<number> {
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'cablegram-')), await freePort()];
  writeFileSync(join(folder, 'nginx.conf'), configFor(port));
  const child = spawn(
    nginxProgram,
    ['-p', folder, '-e', 'stderr', '-c', 'nginx.conf', '-g', 'error_log stderr emerg;'],
    {
      stdio: ['ignore', 'ignore', 'inherit'],
    },
  );
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
    rmSync(folder, { recursive: true });
  });
  // It writes this file once it listens.
  await until(() => existsSync(join(folder, 'nginx.pid')));
  return port;
}
