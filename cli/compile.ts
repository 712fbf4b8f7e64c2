import { readFileSync, statSync } from 'node:fs';
import { CablegramError, quote } from '../protocol/errors.ts';
import { compile } from '../src/schema/compile.ts';
import { LINE_BREAK, mistake, type Place, type Source } from '../src/schema/source.ts';
import { isFile, readInput, sourceOf, unreadable, writeOutput } from './io.ts';
import { note } from './report.ts';

interface Options {
  output?: string;
  bindings?: string;
  check?: boolean;
}

export async function compileCommand(file: string | undefined, { output, bindings, check }: Options): Promise<void> {
  if (check && !isFile(output)) throw new CablegramError('BAD_OPTION', '--check needs -o FILE, the file to compare');
  const inputs = [file, bindings].filter(isFile);
  const source = sourceOf(await readInput(file));
  if (source.text.trim() === '') note(`${source.file} is empty, so there are no classes`);
  const code = compile(source, {
    bindings: bindings === undefined ? undefined : sourceOf(await readInput(bindings)),
    read(imported, at) {
      inputs.push(imported);
      return readImported(imported, at);
    },
  });
  if (isFile(output) && inputs.some((input) => isSameFile(input, output))) {
    throw new CablegramError('BAD_OPTION', `${quote(output, 300)} is an input; choose another file for the output`);
  }
  await (check ? checkFresh(output as string, code) : writeOutput(output, code));
}

function readImported(file: string, at: Place): Source {
  let bytes: Uint8Array;
  try {
    // A schema must not make us read a device or a pipe, which may never end.
    if (!statSync(file).isFile()) throw new Error('it is not a regular file');
    bytes = readFileSync(file);
  } catch (cause) {
    throw mistake(at, unreadable(file, cause).message, 'A path starts from the folder of the file that names it.');
  }
  return sourceOf({ name: file, bytes });
}

function isSameFile(...files: [string, string]): boolean {
  const [a, b] = files.map((file) => statSync(file, { bigint: true, throwIfNoEntry: false }));
  return a !== undefined && b !== undefined && a.isFile() && a.dev === b.dev && a.ino === b.ino;
}

/** Line ends do not count, because Git may have changed them. */
async function checkFresh(output: string, code: string): Promise<void> {
  const { text } = sourceOf(await readInput(output));
  if (text.split(LINE_BREAK).join('\n') !== code) {
    throw new Error(`${quote(output, 300)} is stale; run this command again without --check`);
  }
}
