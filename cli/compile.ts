import { statSync } from 'node:fs';
import { CablegramError, quote } from '../protocol/errors.ts';
import { compile } from '../src/schema/compile.ts';
import { LINE_BREAK } from '../src/schema/source.ts';
import { isFile, readInput, sourceOf, writeOutput } from './io.ts';
import { note } from './report.ts';
import { compileOptions, type SchemaFlags } from './schema.ts';

interface Options extends SchemaFlags {
  output?: string;
  check?: boolean;
}

export async function compileCommand(file: string | undefined, options: Options): Promise<void> {
  const { output, bindings, check } = options;
  if (check && !isFile(output)) throw new CablegramError('BAD_OPTION', '--check needs -o FILE, the file to compare');
  const inputs = [file, bindings].filter(isFile);
  const source = sourceOf(await readInput(file));
  if (source.text.trim() === '') note(`${source.file} is empty, so there are no classes`);
  const code = compile(source, await compileOptions(options, inputs));
  if (isFile(output) && inputs.some((input) => isSameFile(input, output))) {
    throw new CablegramError('BAD_OPTION', `${quote(output, 300)} is an input; choose another file for the output`);
  }
  await (check ? checkFresh(output as string, code) : writeOutput(output, code));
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
