import { randomBytes } from 'node:crypto';
import { type Stats, write } from 'node:fs';
import { chmod, type FileHandle, lchown, mkdir, open, rename, stat, unlink } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { codeOf, descriptorOf, followLinks, isMissing } from './paths.ts';

type Contents = string | Uint8Array | readonly Uint8Array[];

/** Leaves room for the rest of a temporary name within 255 bytes, even at four bytes a character. */
const KEPT_OF_NAME = 48;

/** What Windows and its network shares say while another program, such as a virus scanner, has the file open. */
const IN_USE = ['EPERM', 'EACCES', 'EBUSY'];
const LONGEST_PAUSE_MS = 100;

/** Node's permission model forbids some calls on open files, even where it allows them by path. */
const FORBIDDEN = 'ERR_ACCESS_DENIED';
/** The file system or the host does not do this, which is no reason to give up a save. */
const UNSUPPORTED = ['EPERM', 'EACCES', 'EINVAL', 'EISDIR', 'ENOTSUP', 'ENOSYS', FORBIDDEN];

/**
 * The last unfinished write to each file. It has to be the whole process's, as the files are; an entry goes when its
 * write ends.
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
    const descriptor = descriptorOf(path);
    // Many file systems ignore case and Unicode form. On the others, two such files merely take turns.
    const key = target.normalize().toLowerCase().toUpperCase();
    const writing = Promise.resolve(lastWrites.get(key)).then(() =>
      descriptor === undefined ? writeAndRename(target, contents) : writeToOpenFile(descriptor, contents),
    );
    const ended = writing.catch(() => {});
    lastWrites.set(key, ended);
    await ended;
    if (lastWrites.get(key) === ended) lastWrites.delete(key);
    await writing;
  } catch (cause) {
    throw new CablegramError('IO', `Cannot save ${quote(path, 300)}: ${reasonOf(cause)}`, { cause });
  }
}

/** Tries again while the file seems to be in use by another program. */
export async function retryWhileInUse<Result>(attempt: () => Promise<Result>): Promise<Result> {
  // Elsewhere than on Windows these errors seldom pass.
  let patience = process.platform === 'win32' ? 10_000 : 1000;
  for (let pause = 5; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return await attempt();
    } catch (error) {
      if (patience <= 0 || !IN_USE.includes(codeOf(error))) throw error;
    }
    patience -= pause;
    await sleep(pause);
  }
}

/** The file behind a name such as `/dev/stderr` may be a log, which replacing would destroy. */
async function writeToOpenFile(descriptor: number, contents: Contents): Promise<void> {
  for (const piece of [contents].flat()) {
    const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
    for (let at = 0; at < bytes.length; ) at += await writeSome(descriptor, bytes.subarray(at));
  }
}

/** Waits while a pipe is full. Node makes a pipe non-blocking once the program has used it as `process.stdout`. */
async function writeSome(descriptor: number, bytes: Uint8Array): Promise<number> {
  for (let pause = 1; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return (await promisify(write)(descriptor, bytes)).bytesWritten;
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
    }
    await sleep(pause);
  }
}

async function writeAndRename(target: string, contents: Contents): Promise<void> {
  const folder = dirname(target);
  const old = await retryWhileInUse(() => stat(target)).catch(ignoring(['ENOENT']));
  if (old && !old.isFile()) throw new Error('it is not a regular file');
  const temporary = join(folder, `.${basename(target).slice(0, KEPT_OF_NAME)}.${randomBytes(6).toString('hex')}.tmp`);
  const create = () => open(temporary, 'wx', old ? 0o600 : 0o666);
  let firstMade: string | undefined;
  // The folder is made only if it is missing: Windows refuses even to try for the root of a drive.
  const file = await create().catch(async (error) => {
    if (!isMissing(error)) throw error;
    firstMade = await mkdir(folder, { recursive: true });
    return create();
  });
  try {
    try {
      for (const piece of [contents].flat()) await file.writeFile(piece);
      if (old) await copyAccess(old, file, temporary);
      await file.sync().catch(ignoring([FORBIDDEN]));
    } finally {
      await file.close();
    }
    await retryWhileInUse(() => rename(temporary, target));
  } catch (error) {
    await unlink(temporary).catch(() => {});
    throw error;
  }
  // A name is durable once its folder is flushed. That goes for the new folders' names too.
  const top = firstMade === undefined ? folder : dirname(firstMade);
  for (let next = folder; ; next = dirname(next)) {
    await flushFolder(next).catch(ignoring(UNSUPPORTED));
    if (next === top || next === dirname(next)) break;
  }
}

async function copyAccess({ uid, gid, mode }: Stats, file: FileHandle, path: string): Promise<void> {
  const giveTo = (owner: number) => file.chown(owner, gid).catch(() => lchown(path, owner, gid));
  // Only the superuser may give a file away; others may still keep its group. This comes first: it clears set-id bits.
  await giveTo(uid).catch(() => giveTo(-1).catch(() => {}));
  const bits = mode & 0o7777;
  await file.chmod(bits).catch(() => chmod(path, bits).catch(ignoring(UNSUPPORTED)));
}

async function flushFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

function ignoring(codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!codes.includes(codeOf(error))) throw error;
  };
}
