// What a path stands for.
import { readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';

const MAX_LINKS = 40;

/** Windows gives these for a file that is being replaced, and on some RAM disks and virtual drives. */
const NO_REAL_PATH = ['EPERM', 'EBUSY', 'EISDIR'];

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}

export function isMissing(error: unknown): boolean {
  return codeOf(error) === 'ENOENT';
}

/** The real path, also where the file, some of its folders or the target of a link do not exist yet. */
export function followLinks(path: string, hops = 0): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    if (!isMissing(error) && !NO_REAL_PATH.includes(codeOf(error))) throw error;
    if (dirname(path) === path) return resolve(path);
  }
  const entry = join(followLinks(dirname(path), hops), basename(path));
  const target = linkTarget(entry);
  if (target === undefined) return entry;
  if (hops === MAX_LINKS) throw new Error('its symbolic links form a loop');
  return followLinks(target, hops + 1);
}

/** The open file of this process that a name such as `/dev/stderr` or `/dev/fd/3` stands for, or a link to one. */
export function descriptorOf(path: string): number | undefined {
  if (process.platform === 'win32') return undefined;
  const descriptor = new RegExp(`^/(?:dev|proc/${process.pid}(?:/task/\\d+)?)/fd/(\\d+)$`);
  try {
    for (let next: string | undefined = path, hops = 0; next !== undefined && hops <= MAX_LINKS; hops++) {
      const entry = join(realpathSync.native(dirname(next)), basename(next));
      const number = descriptor.exec(entry)?.[1];
      if (number) return Number(number);
      next = linkTarget(entry);
    }
  } catch {
    // Whoever opens the path reports what is wrong with it.
  }
  return undefined;
}

function linkTarget(entry: string): string | undefined {
  try {
    const link = readlinkSync(entry);
    // Not `join`, which would cancel a `..` against a name that may itself be a link.
    return isAbsolute(link) ? link : dirname(entry) + sep + link;
  } catch {
    return undefined;
  }
}
