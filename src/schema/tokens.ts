import { type CablegramError, quote } from '../../protocol/errors.ts';
import { LINE_BREAK, mistake, type Place, type Source } from './source.ts';

export interface Token {
  kind: 'word' | 'number' | 'string' | 'sign' | 'end';
  /** For a string, its value. */
  text: string;
  at: Place;
  end: number;
  startsLine: boolean;
  /** The comments on the lines before it, in groups that blank lines part. The last group touches the token. */
  above: string[][];
  /** The comments that follow it on its line. */
  beside: string[];
}

const PATTERNS = [
  ['space', /\s+/y],
  ['comment', /\/\/[^\r\n]*|\/\*.*?\*\//sy],
  ['number', /0x[\da-f]+(?!\w)|[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?(?![\w.])|-Infinity\b/iy],
  ['word', /[\p{ID_Start}_$][\p{ID_Continue}$]*/uy],
  ['sign', /[{}[\]<>(),;:=.]/y],
] as const;

const ESCAPES = new Map(Object.entries({ n: '\n', r: '\r', t: '\t', '\\': '\\', '"': '"', "'": "'" }));

/** Splits the schema language, or a bindings file, into tokens. The last is of kind `end`. */
export function tokenize(source: Source): Token[] {
  const tokens: Token[] = [];
  let above: string[][] = [[]];
  let startsLine = true;
  for (let offset = 0; ; ) {
    const at = { source, offset };
    const { kind, text, end } = scan(at);
    offset = end;
    if (kind === 'space') {
      const breaks = text.split(LINE_BREAK, 3).length - 1;
      startsLine ||= breaks > 0;
      if (breaks > 1) above.push([]);
    } else if (kind === 'comment') {
      (startsLine ? above[above.length - 1] : tokens[tokens.length - 1].beside).push(commentText(text));
    } else {
      tokens.push({ kind, text, at, end, startsLine, above, beside: [] });
      if (kind === 'end') return tokens;
      above = [[]];
      startsLine = false;
    }
  }
}

function scan(at: Place): { kind: Token['kind'] | 'space' | 'comment'; text: string; end: number } {
  const { text } = at.source;
  if (at.offset === text.length) return { kind: 'end', text: '', end: at.offset };
  if (text[at.offset] === '"' || text[at.offset] === "'") return { kind: 'string', ...scanString(at) };
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = at.offset;
    const match = pattern.exec(text);
    if (match) return { kind, text: match[0], end: pattern.lastIndex };
  }
  throw strayCharacter(at);
}

function scanString(at: Place): { text: string; end: number } {
  const { source } = at;
  let text = '';
  for (let offset = at.offset + 1; ; offset++) {
    const character = source.text[offset];
    if (character === source.text[at.offset]) return { text, end: offset + 1 };
    if (character === undefined || character === '\n' || character === '\r') {
      throw mistake(at, 'This string is not closed', 'End it on the same line, with the quote that began it.');
    }
    if (character !== '\\') {
      text += character;
    } else if (/^u[\da-fA-F]{4}$/.test(source.text.slice(offset + 1, offset + 6))) {
      text += String.fromCharCode(Number.parseInt(source.text.slice(offset + 2, offset + 6), 16));
      offset += 5;
    } else if (ESCAPES.has(source.text[offset + 1])) {
      text += ESCAPES.get(source.text[++offset]);
    } else {
      const advice = String.raw`Write \\ for a backslash, and / in paths. The other escapes are \n \r \t \" \' and \u0000.`;
      throw mistake({ source, offset }, 'Unknown escape', advice);
    }
  }
}

function commentText(comment: string): string {
  if (comment.startsWith('//')) return comment.replace(/^\/+ ?/, '').trimEnd();
  const lines = comment.slice(2, -2).split(LINE_BREAK);
  return lines
    .map((line) => line.trim().replace(/^\*+ ?/, ''))
    .join('\n')
    .trim();
}

function strayCharacter(at: Place): CablegramError {
  const [character, next] = at.source.text.slice(at.offset, at.offset + 3);
  if (character === '/' && next === '*') return mistake(at, 'This comment is not closed', 'End it with */.');
  let advice = 'Remove it. A name with such characters goes in quotes.';
  if (/\d/.test(character))
    advice = 'Write a number as 12, -1.5, 2e3 or 0xff. A name that begins with a digit goes in quotes.';
  else if ('#/'.includes(character)) advice = 'A comment begins with //.';
  else if (character === '?') advice = 'Write "optional" before the type.';
  else if ('“”„‘’`'.includes(character)) advice = 'Use straight quotes: "text".';
  return mistake(at, `Unexpected ${quote(character)}`, advice);
}
