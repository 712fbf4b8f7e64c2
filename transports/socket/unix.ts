import { once } from 'node:events';
import { chmodSync, lstatSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { uptime } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import type { Listener } from '../internal/network/listener.ts';

const OWNER_ONLY = 0o600;
const OTHERS_WRITE = 0o022;
const PROBES = 5;
const PROBE_PAUSE_MS = 50;

/** On macOS and the BSDs, a live server whose backlog is full refuses a connection just as a dead one does. */
const refusalProvesDeath = (): boolean => process.platform === 'linux';

/** There, a server leaves its process id beside its socket. */
const pidFileOf = (path: string): string => `${path}.cablegram-pid`;

/** Listens at a path that only this user can connect to, replacing the file of a server that has died. */
export async function bindPath(listener: Listener, path: string): Promise<void> {
  const isFile = process.platform !== 'win32' && !path.startsWith('\0');
  try {
    if (isFile) await clearPath(path);
    await (isFile ? withoutSharing(() => listener.bind({ path })) : listener.bind({ path }));
    if (isFile) chmodSync(path, OWNER_ONLY);
    if (isFile && !refusalProvesDeath()) recordPid(listener, path);
  } catch (cause) {
    await listener.close(async () => {});
    if (cause instanceof CablegramError) throw cause;
    throw new CablegramError('IO', `Cannot listen at ${quote(path, 200)}: ${reasonOf(cause)}`, { cause });
  }
}

/** Whoever may write to a socket's file may connect, and under a lax umask could do so before its mode is set. */
function withoutSharing<Made>(make: () => Made): Made {
  // A worker may not set the umask.
  if (!isMainThread) return make();
  const umask = process.umask(OTHERS_WRITE);
  process.umask(umask | OTHERS_WRITE);
  try {
    return make();
  } finally {
    process.umask(umask);
  }
}

/** Removes a socket that nothing listens on. Anything else is left for `bind` to fail on. */
async function clearPath(path: string): Promise<void> {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isSocket())
    throw new Error('something that is not a socket is in the way; move it, or choose another path');
  if (!(await isDead(path))) return;
  // Another server may have replaced it while we were looking.
  const now = lstatSync(path, { throwIfNoEntry: false });
  if (now?.ino === found.ino && now.ctimeMs === found.ctimeMs) rmSync(path, { force: true });
}

async function isDead(path: string): Promise<boolean> {
  if (refusalProvesDeath()) return refuses(path);
  if (ownerIsAlive(path)) return false;
  // Some other program's server has left no id, but may work off its backlog.
  for (let probe = 1; await refuses(path); probe++) {
    if (probe === PROBES) return true;
    await sleep(PROBE_PAUSE_MS);
  }
  return false;
}

async function refuses(path: string): Promise<boolean> {
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ECONNREFUSED';
  } finally {
    probe.destroy();
  }
}

function recordPid(listener: Listener, path: string): void {
  const file = pidFileOf(path);
  // Never through a link that someone else has left in a shared folder.
  rmSync(file, { force: true });
  writeFileSync(file, `${process.pid}\n`, { flag: 'wx', mode: OWNER_ONLY });
  listener.onClosing = () => rmSync(file, { force: true });
}

function ownerIsAlive(path: string): boolean {
  const file = pidFileOf(path);
  try {
    // An id from before the system started may be anyone's.
    if (statSync(file).mtimeMs < Date.now() - 1000 * uptime()) return false;
    const pid = Number(readFileSync(file, 'latin1'));
    return pid > 0 && process.kill(pid, 0);
  } catch {
    return false;
  }
}
