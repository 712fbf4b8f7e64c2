// Reads the files of a schema, for `compile` and for `--schema`.

import { readFileSync, statSync } from 'node:fs';
import { isMissing } from '../src/file/paths.ts';
import type { CompileOptions } from '../src/schema/compile.ts';
import { MissingFileError, mistake, type Place, type Source } from '../src/schema/source.ts';
import { readInput, sourceOf, unreadable } from './io.ts';

export interface SchemaFlags {
  bindings?: string;
  map?: Map<string, string>;
}

/** Each file that the schema names is added to `inputs`. */
export async function compileOptions({ bindings, map }: SchemaFlags, inputs: string[] = []): Promise<CompileOptions> {
  return {
    bindings: bindings === undefined ? undefined : sourceOf(await readInput(bindings)),
    copies: map,
    read(file, at) {
      inputs.push(file);
      return readImported(file, at);
    },
  };
}

function readImported(file: string, at: Place): Source {
  let bytes: Uint8Array;
  try {
    // A schema must not make us read a device or a pipe, which may never end.
    if (!statSync(file).isFile()) throw new Error('it is not a regular file');
    bytes = readFileSync(file);
  } catch (cause) {
    const advice = 'A path starts from the folder of the file that names it; one in --map, from the current folder.';
    const error = mistake(at, unreadable(file, cause).message, advice);
    throw isMissing(cause) ? new MissingFileError(error.code, error.message) : error;
  }
  return sourceOf({ name: file, bytes });
}
