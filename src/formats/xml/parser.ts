// Drives the XML parser, which has no bounds of its own, for the `xml` format and for the documents of an XML Schema.
import { SaxesParser } from '@rubensworks/saxes';
import { CablegramError, printable } from '../../../protocol/errors.ts';
import { isWellFormed } from '../common/charset.ts';
import { placeOf } from '../common/errors.ts';
import { ElementError } from './element-error.ts';

export const MAX_DEPTH = 1000;

/** A long document is given to the parser in this many chunks. */
const CHUNKS = 32;
const LEAST_CHUNK_LENGTH = 1 << 16;

/** An attribute as it is written, with its prefix. */
export interface RawAttribute {
  name: string;
  value: string;
}

/** Is told of a document in order. It throws an `ElementError` for a fault in the innermost open element. */
export interface XmlHandler {
  readonly maxAttributes: number;
  /** Ends the message for a document that is nested too deep. */
  readonly depthAdvice?: string;
  /** Comes before the `open` of its element. */
  attribute?(attribute: RawAttribute): void;
  /** `tagEnd` is the offset just past the start tag. */
  open(name: string, attributes: Record<string, string>, tagEnd: number): void;
  text(text: string, isCdata: boolean): void;
  close(): void;
  /** For an error: the path of the innermost of `depth` open elements, whose start tag ends at `tagEnd`. */
  path(tagEnd: number, depth: number): string;
}

class NotWellFormed extends Error {}

export class Tokenizer extends SaxesParser {
  constructor() {
    super({ defaultXMLVersion: '1.0', forceXMLVersion: true, position: false });
  }

  override makeError(message: string): Error {
    return new NotWellFormed(message);
  }
}

/** Each error names its line, its column and its path. */
export function parseXml(text: string, handler: XmlHandler): void {
  new Parser(text, handler).parse();
}

/** Where the start tag that ends at an offset begins. */
export function tagStart(text: string, tagEnd: number): number {
  return text.lastIndexOf('<', tagEnd - 1);
}

/** Makes V8 join a string that it holds as many pieces, as it must before any match. */
function flatten(text: string): void {
  /^/.test(text);
}

class Parser {
  private readonly tokenizer = new Tokenizer();
  /** For each open element, the offset just past its start tag. */
  private readonly tagEnds: number[] = [];
  private attributes = 0;
  private hasRoot = false;

  constructor(
    private readonly text: string,
    private readonly handler: XmlHandler,
  ) {}

  parse(): void {
    const { tokenizer, text, handler, tagEnds } = this;
    // The parser would take a lone surrogate together with the character after it, even `<`.
    if (!isWellFormed(text)) {
      throw this.errorAt(text.search(/\p{Cs}/u), new ElementError('XML cannot hold a lone surrogate'));
    }
    tokenizer.on('doctype', () => {
      const problem = 'A DOCTYPE is not allowed; remove it, and write out any entities that it declares';
      throw this.errorAt(text.lastIndexOf('<!DOCTYPE', tokenizer.position), new ElementError(problem));
    });
    tokenizer.on('attribute', (attribute) => this.addAttribute(attribute));
    tokenizer.on('opentag', ({ name, attributes }) => this.open(name, attributes as Record<string, string>));
    tokenizer.on('closetag', ({ name, isSelfClosing }) => {
      // The parser reports the end of an element before it complains that the end tag is another's.
      if (!isSelfClosing && !this.isEndTagOf(name)) return;
      handler.close();
      tagEnds.pop();
    });
    tokenizer.on('text', (content) => tagEnds.length > 0 && handler.text(content, false));
    tokenizer.on('cdata', (content) => tagEnds.length > 0 && handler.text(content, true));
    let isAtEnd = false;
    try {
      this.feed();
      isAtEnd = true;
      tokenizer.close();
    } catch (error) {
      throw this.explain(error, isAtEnd);
    }
  }

  /** The parser builds some texts a character at a time, at 32 bytes each until they are flattened. */
  private feed(): void {
    const { tokenizer, text } = this;
    const length = Math.max(Math.ceil(text.length / CHUNKS), LEAST_CHUNK_LENGTH);
    for (let at = 0; at < text.length; at += length) {
      if (at > 0) for (const state of Object.values(tokenizer)) if (typeof state === 'string') flatten(state);
      tokenizer.write(text.slice(at, at + length));
    }
  }

  private addAttribute(attribute: RawAttribute): void {
    const { handler } = this;
    if (++this.attributes > handler.maxAttributes) {
      const problem = `An element has more than ${handler.maxAttributes} attributes`;
      throw this.errorAt(this.tokenizer.position, new ElementError(problem, 'LIMIT'));
    }
    flatten(attribute.value);
    handler.attribute?.(attribute);
  }

  private open(name: string, attributes: Record<string, string>): void {
    const { position } = this.tokenizer;
    this.hasRoot = true;
    this.attributes = 0;
    if (this.tagEnds.push(position) > MAX_DEPTH) {
      throw new ElementError(
        `Elements are nested more than ${MAX_DEPTH} deep${this.handler.depthAdvice ?? ''}`,
        'LIMIT',
      );
    }
    this.handler.open(name, attributes, position);
  }

  private isEndTagOf(name: string): boolean {
    let end = this.tokenizer.position - 1;
    while (this.text.charCodeAt(end - 1) <= 0x20) end--;
    return this.text[end - name.length - 1] === '/' && this.text.startsWith(name, end - name.length);
  }

  private explain(cause: unknown, isAtEnd: boolean): unknown {
    const { text, tagEnds } = this;
    if (cause instanceof ElementError) return this.errorAt(tagStart(text, tagEnds.at(-1) ?? 0), cause);
    if (!(cause instanceof NotWellFormed)) return cause;
    if (isAtEnd && (!this.hasRoot || tagEnds.length > 0)) {
      const problem = 'The XML ends too soon: it was cut off, or a tag, comment or & above was left unfinished';
      return this.errorAt(text.length, new ElementError(problem, 'INCOMPLETE'), { cause });
    }
    const problem = `The XML is not well-formed: ${printable(cause.message.slice(0, 200)).replace(/\.$/, '')}`;
    return this.errorAt(Math.min(this.tokenizer.position, text.length) - 1, new ElementError(problem), { cause });
  }

  private errorAt(offset: number, { code, message, step }: ElementError, details?: { cause: unknown }): CablegramError {
    const path = this.handler.path(this.tagEnds.at(-1) ?? 0, this.tagEnds.length) + step;
    return new CablegramError(code, `In ${placeOf(this.text, Math.max(offset, 0))}: ${message}`, { path, ...details });
  }
}
