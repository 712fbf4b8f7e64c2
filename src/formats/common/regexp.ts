// Regular expressions on long text from outside.
import { TextOutput } from './output.ts';

/**
 * `text.replace` for text from outside. The engine's own lists every match before it writes anything, and ends the
 * process when there are tens of millions. `pattern` is global, and never matches the empty string.
 */
export function replaceEach(text: string, pattern: RegExp, replace: (match: RegExpExecArray) => string): string {
  pattern.lastIndex = 0;
  let match = pattern.exec(text);
  if (!match) return text;
  const output = new TextOutput();
  let end = 0;
  for (; match; match = pattern.exec(text)) {
    output.add(text.slice(end, match.index) + replace(match));
    end = pattern.lastIndex;
  }
  output.add(text.slice(end));
  return output.text();
}

export function removeEach(text: string, pattern: RegExp): string {
  return replaceEach(text, pattern, () => '');
}

/** Runs `work` on a long text. Afterwards the engine would keep that text alive, as `RegExp.input`. */
export function forgettingMatches<Result>(work: () => Result): Result {
  try {
    return work();
  } finally {
    /^/.test('');
  }
}
