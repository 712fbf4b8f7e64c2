import { dirname, isAbsolute, join } from 'node:path';
import { CablegramError, type ErrorCode, printable, quote } from '../../protocol/errors.ts';

/** The text of a file, and the name by which messages call it. */
export interface Source {
  readonly file: string;
  readonly text: string;
}

export interface Place {
  readonly source: Source;
  readonly offset: number;
}

/** Reads the file that a schema names at `at`. */
export type ReadSource = (file: string, at: Place) => Source;

/** A path in a schema starts from the folder of that schema. */
export function fileNamedAt({ source }: Place, path: string): string {
  return isAbsolute(path) ? path : join(dirname(source.file), path);
}

export const LINE_BREAK = /\r\n?|\n/;

/** Characters shown on each side of a mistake, for files that are one long line. */
const SHOWN = 100;

/** `file:line:column`, counting from 1. */
export function locate({ source, offset }: Place): string {
  let line = 1;
  let start = 0;
  for (const match of source.text.slice(0, offset).matchAll(new RegExp(LINE_BREAK, 'g'))) {
    line++;
    start = match.index + match[0].length;
  }
  return `${printable(source.file)}:${line}:${offset - start + 1}`;
}

/** An error whose message is the place and the problem, the line with a caret under it, and then advice. */
export class PlacedError extends CablegramError {}

/** What a `ReadSource` throws for a file that does not exist. */
export class MissingFileError extends PlacedError {}

export function mistake(at: Place, problem: string, advice: string, code: ErrorCode = 'BAD_SCHEMA'): CablegramError {
  const { text } = at.source;
  const show = (part = '') => printable(part.replaceAll('\t', '    '));
  const lineUpTo = text.slice(Math.max(0, at.offset - SHOWN), at.offset).split(LINE_BREAK);
  const before = show(lineUpTo.at(-1));
  const after = show(text.slice(at.offset, at.offset + SHOWN).split(LINE_BREAK)[0]);
  const caret = `${' '.repeat([...before].length)}^`;
  return new PlacedError(code, `${locate(at)}: ${problem}\n  ${before}${after}\n  ${caret}\n${advice}`);
}

/** Advice that names the likeliest of `known`, or else `otherwise`. */
export function didYouMean(word: string, known: Iterable<string>, otherwise: string): string {
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.floor(word.length / 3)) + 1;
  for (const candidate of word.length > SHOWN ? [] : known) {
    if (candidate === word || Math.abs(candidate.length - word.length) > 3) continue;
    const distance = editDistance(fold(word), fold(candidate));
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best === undefined ? otherwise : `Did you mean ${quote(best)}?`;
}

function fold(name: string): string {
  return name.toLowerCase().replaceAll('_', '');
}

/** Insertions, deletions, replacements and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(row[j - 1] + 1, rows[i - 1][j] + 1, rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}
