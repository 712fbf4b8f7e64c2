import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Two pseudo-terminals joined as by a serial cable. */
export async function terminalPair(socat: string) {
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
  const paths = [join(folder, 'a'), join(folder, 'b')];
  const child = spawn(
    socat,
    paths.map((path) => `pty,raw,echo=0,link=${path}`),
    { stdio: 'ignore' },
  );
  const exited = once(child, 'exit');
  while (!paths.every(existsSync)) {
    if (child.exitCode !== null) throw new Error('socat could not make pseudo-terminals');
    await sleep(5);
  }
  return {
    paths,
    async unplug() {
      child.kill('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
      await exited;
    },
  };
}
