// What the name of an output says that it holds, and the files that must not be replaced.

import { statSync } from 'node:fs';
import { extname } from 'node:path';
import { CablegramError, quote } from '../protocol/errors.ts';
import { recognise } from '../src/file/recognise.ts';
import type { FormatName } from './formats.ts';
import { isFile, readInput, standardStream } from './io.ts';

const JSON_LINES = ['.jsonl', '.ndjson'];

const FORMAT_EXTENSIONS: [FormatName, string[]][] = [
  ['json', ['.json', ...JSON_LINES]],
  ['xml', ['.xml']],
  ['msgpack', ['.msgpack', '.mpk']],
  ['binary', ['.bin']],
];

const SOURCE_EXTENSIONS: [string, string[]][] = [
  ['TypeScript', ['.ts', '.mts', '.cts', '.tsx']],
  ['JavaScript', ['.js', '.mjs', '.cjs', '.jsx']],
  ['a schema', ['.xsd', '.schema']],
];

const extensionOf = (output = ''): string => extname(output).toLowerCase();

function lookUp<Kind>(table: [Kind, string[]][], output: string | undefined): Kind | undefined {
  return table.find(([, extensions]) => extensions.includes(extensionOf(output)))?.[0];
}

export function formatNamedBy(output: string | undefined): FormatName | undefined {
  return lookUp(FORMAT_EXTENSIONS, output);
}

export function namesJsonLines(output: string | undefined): boolean {
  return JSON_LINES.includes(extensionOf(output));
}

/** Whether writing to an output would destroy something. */
export function hasContents(output: string | undefined): output is string {
  if (!isFile(output) || standardStream(output)) return false;
  const stats = statsOf(output);
  return stats?.isFile() === true && stats.size > 0n;
}

export function refuseInputs(output: string | undefined, inputs: string[]): void {
  const target = isFile(output) ? statsOf(output) : undefined;
  if (target?.isFile() && inputs.map(statsOf).some((input) => input?.dev === target.dev && input.ino === target.ino)) {
    throw badOutput(output as string, 'is an input; choose another file for the output');
  }
}

export function checkModuleName(output: string | undefined): void {
  const named = lookUp(SOURCE_EXTENSIONS, output) ?? formatNamedBy(output);
  if (named === undefined || named === 'TypeScript') return;
  throw badOutput(output as string, `is named as ${named}, but compile writes TypeScript; end its name in .ts`);
}

/**
 * Refuses to replace a file with what its name contradicts. One that holds that format already may be written again.
 * `isGuess` says that neither a flag nor the name chose the format. XML has many extensions, so its contents count then.
 */
export async function checkReplacement(output: string | undefined, to: FormatName, isGuess: boolean): Promise<void> {
  if (!hasContents(output)) return;
  const source = lookUp(SOURCE_EXTENSIONS, output);
  const named = formatNamedBy(output);
  // Files of every format are called `.bin`.
  if (!source && !isGuess && (named === undefined || named === to || named === 'binary')) return;
  const kind = recognise((await readInput(output)).bytes);
  const held = kind === 'file' ? 'binary' : kind;
  if (source || (named && held !== to)) {
    throw badOutput(output, `is named as ${source ?? named}, so it is not replaced with ${to}; choose another name`);
  }
  if (isGuess && held === 'xml' && to !== 'xml') {
    throw badOutput(output, `holds XML; give --to xml to keep it so, or --to ${to} to replace it`);
  }
}

/** Whoever opens a path reports what is wrong with it. */
function statsOf(file: string) {
  try {
    return statSync(file, { bigint: true });
  } catch {
    return undefined;
  }
}

function badOutput(output: string, problem: string): CablegramError {
  return new CablegramError('BAD_OPTION', `${quote(output, 300)} ${problem}`);
}
