import { type CablegramError, quote } from '../../protocol/errors.ts';
import { mistake, type Source } from './source.ts';
import { type Binding, MAX_NESTING, type Name } from './syntax.ts';
import { type Token, tokenize } from './tokens.ts';

/** A position among tokens, with the phrases that schemas and bindings files have in common. */
export class TokenCursor {
  private readonly tokens: Token[];
  private position = 0;
  private depth = 0;
  private comments: string[] = [];

  constructor(source: Source) {
    this.tokens = tokenize(source);
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)];
  }

  take(): Token {
    const token = this.peek();
    this.position++;
    for (const comment of [...token.above.flat(), ...token.beside]) this.comments.push(comment);
    return token;
  }

  /** The comments around the tokens taken since the last call. */
  takeComments(): string[] {
    return this.comments.splice(0);
  }

  /** Whether a keyword or sign comes next. No word is reserved, and a string is never a keyword. */
  sees(text: string, ahead = 0): boolean {
    const token = this.peek(ahead);
    return token.text === text && token.kind !== 'string';
  }

  accept(text: string): boolean {
    const seen = this.sees(text);
    if (seen) this.take();
    return seen;
  }

  expect(text: string, advice: string): void {
    if (!this.accept(text)) throw this.expected(quote(text), advice);
  }

  expectKind(kind: Token['kind'], what: string, advice: string): Token {
    if (this.peek().kind !== kind) throw this.expected(what, advice);
    return this.take();
  }

  expected(what: string, advice: string): CablegramError {
    const { kind, text, at } = this.peek();
    if (kind === 'end') return this.missing(what, advice);
    return mistake(at, `Expected ${what}, but found ${kind === 'string' ? 'the string ' : ''}${quote(text)}`, advice);
  }

  /** For something that should have followed the last token taken. */
  missing(what: string, advice: string): CablegramError {
    const { at, end } = this.tokens[Math.max(0, this.position - 1)];
    return mistake({ source: at.source, offset: end }, `Expected ${what}`, advice);
  }

  nested<T>(parse: () => T): T {
    if (++this.depth > MAX_NESTING) {
      throw mistake(this.peek().at, `This nests more than ${MAX_NESTING} deep`, 'Make an inner part a record.');
    }
    const result = parse();
    this.depth--;
    return result;
  }

  /** Items parted by commas, up to and including the sign `close`. */
  list<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.accept(close)) {
      items.push(item());
      if (!this.sees(close)) this.expect(',', `Put commas between the items, and ${close} after the last.`);
    }
    return items;
  }

  /** A word, or any text in quotes. */
  name(what: string, advice: string): Name {
    const { text, at } = this.peek().kind === 'string' ? this.take() : this.expectKind('word', what, advice);
    return { name: text, at };
  }

  /** Names joined by dots. */
  path(what: string, advice: string): Name {
    const path = this.name(what, advice);
    while (this.accept('.')) path.name += `.${this.name(what, advice).name}`;
    return path;
  }

  /** A file or module in quotes. */
  location(advice: string): string {
    if (this.peek().text === '') throw this.expected('a path in quotes', advice);
    return this.expectKind('string', 'a path in quotes', advice).text;
  }

  /** What follows `as`: `Point from "./point.js"`, or `Point(x, y) from "./point.js"`. */
  binding(): Binding {
    const advice = 'Name a class of yours like this: as Point from "./point.js"';
    const { text: exported, at } = this.expectKind('word', 'the name of a class', advice);
    const parameter = () => this.name('the name of a field', 'List the fields that the constructor takes: Point(x, y)');
    const parameters = this.accept('(') ? this.list(')', parameter) : undefined;
    this.expect('from', advice);
    return { exported, parameters, module: this.location(advice), at };
  }
}
