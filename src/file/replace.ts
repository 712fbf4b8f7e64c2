import { randomBytes } from 'node:crypto';
import { readlinkSync, realpathSync, type Stats } from 'node:fs';
import { type FileHandle, mkdir, open, rename, stat, unlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';

type Contents = string | Uint8Array | readonly Uint8Array[];

/** Leaves room for the rest of a temporary name within 255 bytes, even at four bytes a character. */
const KEPT_OF_NAME = 48;
const MAX_LINKS = 40;

/**
 * The last unfinished write to each real path. It has to be the whole process's, as the files are; an entry goes when
 * its write ends.
 */
const lastWrites = new Map<string, Promise<unknown>>();

/**
 * Gives a file new contents, atomically and durably: they go to a temporary file beside it, which is flushed and then
 * renamed. Writes to one file happen in the order of the calls, by whatever path they name it.
 */
export async function replaceFile(path: string, contents: Contents): Promise<void> {
  try {
    // Synchronous, so that a later call cannot overtake this one on its way to the queue.
    const target = followLinks(path);
    const write = Promise.resolve(lastWrites.get(target)).then(() => writeAndRename(target, contents));
    const ended = write.catch(() => {});
    lastWrites.set(target, ended);
    await ended;
    if (lastWrites.get(target) === ended) lastWrites.delete(target);
    await write;
  } catch (cause) {
    throw new CablegramError('IO', `Cannot save ${quote(path, 300)}: ${reasonOf(cause)}`, { cause });
  }
}

export function isMissing(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'ENOENT';
}

/** The real path, also where the file, some of its folders or the target of a link do not exist yet. */
function followLinks(path: string, hops = 0): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    if (!isMissing(error) || dirname(path) === path) throw error;
  }
  const folder = followLinks(dirname(path), hops);
  const entry = join(folder, basename(path));
  let link: string;
  try {
    link = readlinkSync(entry);
  } catch {
    return entry;
  }
  if (hops === MAX_LINKS) throw new Error('its symbolic links form a loop');
  // Not `join`, which would cancel a `..` against a name that may itself be a link.
  return followLinks(isAbsolute(link) ? link : folder + sep + link, hops + 1);
}

async function writeAndRename(target: string, contents: Contents): Promise<void> {
  const folder = dirname(target);
  const old = await stat(target).catch((error) => (isMissing(error) ? undefined : Promise.reject(error)));
  if (old && !old.isFile()) throw new Error('it is not a regular file');
  const firstMade = await mkdir(folder, { recursive: true });
  const temporary = join(folder, `.${basename(target).slice(0, KEPT_OF_NAME)}.${randomBytes(6).toString('hex')}.tmp`);
  const file = await open(temporary, 'wx', old ? 0o600 : 0o666);
  try {
    try {
      for (const piece of [contents].flat()) await file.writeFile(piece);
      if (old) await copyAccess(old, file);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
  } catch (error) {
    await unlink(temporary).catch(() => {});
    throw error;
  }
  // A name is durable once its folder is flushed. That goes for the new folders' names too.
  const top = firstMade === undefined ? folder : dirname(firstMade);
  for (let next = folder; ; next = dirname(next)) {
    await flushFolder(next);
    if (next === top || next === dirname(next)) break;
  }
}

async function copyAccess({ uid, gid, mode }: Stats, file: FileHandle): Promise<void> {
  // Only the superuser may give a file away; others may still keep its group. This comes first: it clears set-id bits.
  await file.chown(uid, gid).catch(() => file.chown(-1, gid).catch(() => {}));
  await file.chmod(mode & 0o7777);
}

/** Windows and some file systems cannot flush a folder, and one may be writable without being readable. */
const CANNOT_FLUSH = ['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP'];

async function flushFolder(path: string): Promise<void> {
  let folder: FileHandle | undefined;
  try {
    folder = await open(path, 'r');
    await folder.sync();
  } catch (error) {
    if (!CANNOT_FLUSH.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  } finally {
    await folder?.close();
  }
}
