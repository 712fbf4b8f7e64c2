// `JSON.parse` rounds large integers and drops all but the last of equal keys, without a word. This reader does neither.

import { type CablegramError, quote } from '../protocol/errors.ts';
import { LOCAL_LIMITS, overLimit } from '../src/core/limits.ts';
import { locate, mistake, type Source } from '../src/schema/source.ts';
import { type Fields, setOwn } from '../src/values/properties.ts';

const BLANKS = /[ \t\r\n]*/y;
/** Files that were joined may each begin with a byte-order mark. */
const SEPARATOR = /[ \t\r\n\ufeff]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?(?![\d.])/y;
const WORD = /true|false|null/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids exactly these in a string
const PLAIN_TEXT = /[^"\\\0-\x1f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/** The most digits that `toPrecision` gives. */
const MAX_PRECISION = 100;

/**
 * The values of a JSON text of any depth: one document, JSON Lines, or documents one after another. Integers too large
 * to be exact as numbers become bigints. `warn` is told of the first other number that loses digits.
 */
export function* readJson(source: Source, warn: (message: string) => void): Generator<unknown, void> {
  const reader = new JsonReader(source, warn);
  for (let isLast = false; !isLast; ) {
    const value = reader.read();
    const isSeparated = reader.passSeparator();
    isLast = !reader.hasMore();
    if (!isLast && !isSeparated) {
      throw reader.expected('the end of the JSON', 'Put several values in an array, or each on a line of its own.');
    }
    yield value;
  }
}

class JsonReader {
  private readonly source: Source;
  private warn: ((message: string) => void) | undefined;
  private at = 0;

  constructor(source: Source, warn: (message: string) => void) {
    this.source = source;
    this.warn = warn;
  }

  read(): unknown {
    const root = this.begin();
    const open = isContainer(root) ? [root] : [];
    let objects = open.length;
    let isFirst = true;
    for (let container = open.at(-1); container; container = open.at(-1)) {
      const close = Array.isArray(container) ? ']' : '}';
      if (this.accept(close)) {
        open.pop();
        isFirst = false;
        continue;
      }
      if (!isFirst && !this.accept(',')) throw this.expected(`"," or "${close}"`, 'Put a comma between items.');
      const value = this.member(container);
      isFirst = isContainer(value);
      if (!isContainer(value)) continue;
      if (++objects > LOCAL_LIMITS.maxObjects) throw overLimit('maxObjects', LOCAL_LIMITS.maxObjects);
      open.push(value);
    }
    return root;
  }

  hasMore(): boolean {
    this.match(BLANKS);
    return this.at < this.source.text.length;
  }

  /** Whether another value may begin here: on a new line, or where brackets leave no doubt. */
  passSeparator(): boolean {
    const before = this.source.text[this.at - 1];
    return /[\r\n]/.test(this.match(SEPARATOR)) || /^[\]}][[{]$/.test(before + this.source.text[this.at]);
  }

  /** Adds the next member to a container, and returns its value. */
  private member(container: Fields | unknown[]): unknown {
    if (Array.isArray(container)) {
      container.push(this.begin());
      return container.at(-1);
    }
    if (!this.accept('"'))
      throw this.expected('a key in double quotes', 'JSON has no comments, and no comma after the last item.');
    const start = this.at - 1;
    const key = this.string();
    if (Object.hasOwn(container, key)) {
      throw this.mistake(start, `The key ${quote(key)} is given twice`, 'Remove one of the two.');
    }
    if (!this.accept(':')) throw this.expected('":"', 'Put a colon between a key and its value.');
    const value = this.begin();
    setOwn(container, key, value);
    return value;
  }

  /** A whole primitive, or a container that is still empty. */
  private begin(): unknown {
    if (this.accept('"')) return this.string();
    if (this.accept('{')) return {};
    if (this.accept('[')) return [];
    const word = this.match(WORD);
    if (word) return JSON.parse(word);
    const number = this.match(NUMBER);
    if (number) return this.number(number, this.at - number.length);
    if (this.source.text.startsWith('```', this.at)) throw this.expected('a JSON value', 'Remove the Markdown fence.');
    throw this.expected('a JSON value', 'JSON has no comments, single quotes, NaN, or comma after the last item.');
  }

  /** After its opening quote. */
  private string(): string {
    const start = this.at - 1;
    do this.match(PLAIN_TEXT);
    while (this.match(ESCAPE));
    if (this.source.text[this.at] !== '"') {
      throw this.expected(
        'the rest of a string',
        String.raw`In a string, write a line break as \n, a tab as \t and \ as \\.`,
      );
    }
    return JSON.parse(this.source.text.slice(start, ++this.at));
  }

  private number(text: string, start: number): number | bigint {
    const number = Number(text);
    if (/^-?\d+$/.test(text)) return Number.isSafeInteger(number) ? number : BigInt(text);
    if (String(number) === text) return number;
    const digits = significantDigits(text);
    if (!Number.isFinite(number) || (number === 0 && digits !== '')) {
      throw this.mistake(start, `${quote(text)} is beyond the range of a float`, 'Write it as a string.');
    }
    if (this.warn && digits !== '' && !keepsDigits(number, digits)) {
      const place = locate({ source: this.source, offset: start });
      this.warn(
        `${place}: ${quote(text)} has more digits than a float holds, and is read as ${number}; so may later numbers`,
      );
      this.warn = undefined;
    }
    return number;
  }

  private match(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    const text = pattern.exec(this.source.text)?.[0] ?? '';
    this.at += text.length;
    return text;
  }

  private accept(sign: string): boolean {
    if (this.source.text[this.at] <= ' ') this.match(BLANKS);
    const found = this.source.text[this.at] === sign;
    if (found) this.at++;
    return found;
  }

  expected(what: string, advice: string): CablegramError {
    if (this.at < this.source.text.length) return this.mistake(this.at, `Expected ${what}`, advice);
    const at = { source: this.source, offset: this.source.text.trimEnd().length };
    return mistake(at, `The JSON ends before ${what}`, 'It seems to be cut off.', 'INCOMPLETE');
  }

  private mistake(offset: number, problem: string, advice: string): CablegramError {
    return mistake({ source: this.source, offset }, problem, advice, 'MALFORMED');
  }
}

function isContainer(value: unknown): value is Fields | unknown[] {
  return typeof value === 'object' && value !== null;
}

function significantDigits(number: string): string {
  return /[1-9](?:\d*[1-9])?/.exec(number.replace(/e.*|\./gi, ''))?.[0] ?? '';
}

/** Whether the digits are the float's own: its shortest spelling, or its exact value rounded to as many digits. */
function keepsDigits(number: number, digits: string): boolean {
  const spellings = [String(number), number.toPrecision(Math.min(digits.length, MAX_PRECISION))];
  return spellings.some((spelling) => significantDigits(spelling) === digits);
}
