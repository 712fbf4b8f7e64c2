// Where a worker's program comes from: a file of the package or, in an application's bundle, text that is part of this one.
import { builtin } from '../transports/internal/builtin.ts';

/** The build puts the built file's name here, */
const FILE = './worker.ts';
/** and here the whole program, as a script that imports nothing but Node's modules. */
export const PROGRAM_TEXT: string = 'CABLEGRAM_WORKER_TEXT';

/** `undefined` if a bundler has left the file behind. */
export const programFile = (): URL | undefined => fileBeside(import.meta.url);

/** Given `new URL(…, import.meta.url)`, webpack would copy the file without those that it imports. */
function fileBeside(base: string): URL | undefined {
  try {
    const file = new URL(FILE, base);
    return builtin('node:fs').existsSync(file) ? file : undefined;
  } catch {
    // A CommonJS bundle has no `import.meta`.
    return undefined;
  }
}
