import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** How a process ended and what it printed, once all who hold its output have let go. It is killed when the test ends. */
export async function outcomeOf(child: ChildProcess) {
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.on('data', (chunk) => {
      output[name] += chunk;
    });
  }
  const [status] = await once(child, 'close');
  return { status, ...output };
}

export const runNode = (...args: string[]) => outcomeOf(spawn(process.execPath, args));

/** A path in a folder that is removed when the test ends. */
export function scratchPath(name: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, name);
}

/** A `path` to listen on: that of a Unix socket, or on Windows of a named pipe. */
export const socketPath = (): string =>
  process.platform === 'win32' ? `\\\\.\\pipe\\cablegram-${randomUUID()}` : scratchPath('socket');
