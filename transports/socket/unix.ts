import { once } from 'node:events';
import { chmodSync, lstatSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { isMainThread } from 'node:worker_threads';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import type { Listener } from '../internal/network/listener.ts';

const OWNER_ONLY = 0o600;
const OTHERS_WRITE = 0o022;

/** Listens at a path that only this user can connect to, replacing the file of a server that has died. */
export async function bindPath(listener: Listener, path: string): Promise<void> {
  const isFile = process.platform !== 'win32' && !path.startsWith('\0');
  try {
    if (isFile) await clearPath(path);
    await (isFile ? withoutSharing(() => listener.bind({ path })) : listener.bind({ path }));
    if (isFile) chmodSync(path, OWNER_ONLY);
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
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ECONNREFUSED') return;
    // Another server may have replaced it while we were looking.
    const now = lstatSync(path, { throwIfNoEntry: false });
    if (now?.ino === found.ino && now.ctimeMs === found.ctimeMs) rmSync(path, { force: true });
  } finally {
    probe.destroy();
  }
}
