// XML with namespaces, as events, within bounds. Namespaces are resolved here, since the parser's own way takes a
// search and several objects for each name.

import { SaxesParser } from '@rubensworks/saxes';
import { CablegramError, type ErrorCode, printable, quote } from '../../../protocol/errors.ts';
import { isWellFormed } from '../../formats/common/charset.ts';
import { placeOf } from '../../formats/common/errors.ts';
import { unshared } from '../../formats/xml/strings.ts';
import { type Name, nameOf, type Prefixes, resolveName, XML_NAMESPACE, XMLNS_NAMESPACE } from './names.ts';

export const MAX_DEPTH = 1000;
const MAX_ATTRIBUTES = 1000;
/** How many names one scope remembers. */
const MAX_KNOWN_NAMES = 4096;

/** A long document is given to the parser in this many chunks. */
const CHUNKS = 32;
const LEAST_CHUNK_LENGTH = 1 << 16;

export interface Attribute {
  name: Name;
  value: string;
}

export interface Handler {
  open(name: Name, attributes: Attribute[], scope: Scope): void;
  text(text: string): void;
  close(): void;
}

/** What a handler throws about the element that it was last told of, or that is innermost. */
export class DocumentError extends Error {
  readonly code: ErrorCode;
  /** The attribute that it is about. */
  readonly attribute: Name | undefined;

  constructor(message: string, attribute?: Name, code: ErrorCode = 'TYPE_MISMATCH') {
    super(message);
    this.attribute = attribute;
    this.code = code;
  }
}

const malformed = (message: string) => new DocumentError(message, undefined, 'MALFORMED');

/** The namespace declarations in force at an element. */
export class Scope implements Prefixes {
  private readonly parent: Scope | undefined;
  private readonly declared: Map<string, string>;
  private readonly elements = new Map<string, Name>();
  private readonly attributes = new Map<string, Name>();

  constructor(declared: Map<string, string>, parent?: Scope) {
    this.declared = declared;
    this.parent = parent;
  }

  namespaceOf(prefix: string): string | undefined {
    return this.declared.get(prefix) ?? this.parent?.namespaceOf(prefix);
  }

  resolve(written: string, isAttribute: boolean): Name {
    const known = isAttribute ? this.attributes : this.elements;
    let name = known.get(written);
    if (name) return name;
    const own = unshared(written);
    name = isAttribute && !own.includes(':') ? nameOf('', own) : resolveName(own, this);
    if (!name) throw malformed(`The prefix of ${quote(written)} is not declared`);
    if (known.size < MAX_KNOWN_NAMES) known.set(own, name);
    return name;
  }
}

/** Reports a document to a handler. Each error names its line and its path, such as `/gpx/wpt[2]/@lat`. */
export function parseXml(text: string, handler: Handler): void {
  new DocumentParser(text, handler).parse();
}

class DocumentParser {
  private readonly text: string;
  private readonly handler: Handler;
  private readonly parser = createParser();
  private readonly scopes = [new Scope(new Map([['xml', XML_NAMESPACE]]))];
  /** For each open element, the offset just past its start tag. */
  private readonly tagEnds: number[] = [];
  private written: { name: string; value: string }[] = [];
  private hasRoot = false;

  constructor(text: string, handler: Handler) {
    this.text = text;
    this.handler = handler;
  }

  parse(): void {
    const { parser, text, handler, tagEnds } = this;
    // The parser would take a lone surrogate together with the character after it, even `<`.
    if (!isWellFormed(text))
      throw this.errorAt(text.search(/\p{Cs}/u), 'MALFORMED', 'XML cannot hold a lone surrogate');
    parser.on('doctype', () => {
      const problem = 'A DOCTYPE is not allowed; remove it, and write out any entities that it declares';
      throw this.errorAt(text.lastIndexOf('<!DOCTYPE', parser.position), 'MALFORMED', problem);
    });
    parser.on('attribute', (attribute) => {
      if (this.written.push(attribute) <= MAX_ATTRIBUTES) return;
      throw this.errorAt(parser.position, 'LIMIT', `An element has more than ${MAX_ATTRIBUTES} attributes`);
    });
    parser.on('opentag', ({ name }) => this.open(name));
    parser.on('closetag', ({ name, isSelfClosing }) => {
      // The parser reports the end of an element before it complains that the end tag is another's.
      if (!isSelfClosing && !this.isEndTagOf(name)) return;
      handler.close();
      tagEnds.pop();
      this.scopes.pop();
    });
    const addText = (content: string) => tagEnds.length > 0 && handler.text(content);
    parser.on('text', addText);
    parser.on('cdata', addText);
    let isAtEnd = false;
    try {
      const length = Math.max(Math.ceil(text.length / CHUNKS), LEAST_CHUNK_LENGTH);
      for (let at = 0; at < text.length; at += length) {
        // The parser builds some texts a character at a time, at 32 bytes each until a match joins them.
        if (at > 0) for (const state of Object.values(parser)) if (typeof state === 'string') /^/.test(state);
        parser.write(text.slice(at, at + length));
      }
      isAtEnd = true;
      parser.close();
    } catch (error) {
      throw this.explain(error as Error, isAtEnd);
    }
  }

  private isEndTagOf(name: string): boolean {
    let end = this.parser.position - 1;
    while (this.text.charCodeAt(end - 1) <= 0x20) end--;
    return this.text[end - name.length - 1] === '/' && this.text.startsWith(name, end - name.length);
  }

  private open(written: string): void {
    this.hasRoot = true;
    if (this.tagEnds.push(this.parser.position) > MAX_DEPTH) {
      throw new DocumentError(`Elements are nested more than ${MAX_DEPTH} deep`, undefined, 'LIMIT');
    }
    let scope = this.scopes[this.scopes.length - 1];
    const attributes: Attribute[] = [];
    if (this.written.length > 0) {
      scope = this.declare(scope);
      for (const { name, value } of this.written) {
        if (!isDeclaration(name)) attributes.push({ name: scope.resolve(name, true), value });
      }
      this.written = [];
      checkDistinct(attributes);
    }
    this.scopes.push(scope);
    this.handler.open(scope.resolve(written, false), attributes, scope);
  }

  private declare(outer: Scope): Scope {
    let declared: Map<string, string> | undefined;
    for (const { name, value } of this.written) {
      if (!isDeclaration(name)) continue;
      const prefix = name.slice('xmlns:'.length);
      const isReserved =
        prefix === 'xmlns' || value === XMLNS_NAMESPACE || (prefix === 'xml') !== (value === XML_NAMESPACE);
      if (isReserved || (prefix !== '' && value === '')) throw malformed(`${quote(name)} cannot be ${quote(value)}`);
      if (outer.namespaceOf(prefix) === value) continue;
      declared ??= new Map();
      declared.set(unshared(prefix), unshared(value));
    }
    return declared ? new Scope(declared, outer) : outer;
  }

  private explain(error: Error, isAtEnd: boolean): Error {
    const { text, tagEnds } = this;
    if (error instanceof CablegramError) return error;
    if (error instanceof DocumentError) {
      const step = error.attribute ? `/@${printable(error.attribute.local)}` : '';
      return this.errorAt(text.lastIndexOf('<', (tagEnds.at(-1) ?? 0) - 1), error.code, error.message, step);
    }
    // The parser's own errors are plain ones.
    if (error.name !== 'Error') return error;
    if (isAtEnd && (!this.hasRoot || tagEnds.length > 0)) {
      const problem = 'The XML ends too soon: it was cut off, or a tag, comment or & above was left unfinished';
      return this.errorAt(text.length, 'INCOMPLETE', problem);
    }
    const problem = `The XML is not well-formed: ${printable(error.message.slice(0, 200)).replace(/\.$/, '')}`;
    return this.errorAt(Math.min(this.parser.position, text.length) - 1, 'MALFORMED', problem);
  }

  private errorAt(offset: number, code: ErrorCode, problem: string, step = ''): CablegramError {
    const path = pathOf(this.text.slice(0, this.tagEnds.at(-1) ?? 0), this.tagEnds.length) + step;
    return new CablegramError(code, `In ${placeOf(this.text, Math.max(offset, 0))}: ${problem}`, { path });
  }
}

function createParser() {
  return new SaxesParser({ defaultXMLVersion: '1.0', forceXMLVersion: true, position: false });
}

function isDeclaration(name: string): boolean {
  return name.startsWith('xmlns') && (name.length === 5 || name[5] === ':');
}

/** The parser has compared the names as written, but two prefixes may stand for one namespace. */
function checkDistinct(attributes: Attribute[]): void {
  let seen: Set<string> | undefined;
  for (const { name } of attributes) {
    if (name.namespace === '') continue;
    if (seen?.has(name.expanded)) throw malformed(`The attribute ${quote(name.local)} is given twice`);
    seen = (seen ?? new Set<string>()).add(name.expanded);
  }
}

/** The path of the element whose start tag ends a text. Reading keeps no count of siblings, so this reads again. */
function pathOf(text: string, depth: number): string {
  const parser = createParser();
  const counts = [new Map<string, number>()];
  const steps: string[] = [];
  parser.on('opentag', ({ name }) => {
    const local = name.slice(name.indexOf(':') + 1);
    const siblings = counts[counts.length - 1];
    const position = (siblings.get(local) ?? 0) + 1;
    siblings.set(local, position);
    steps[counts.length - 1] = position > 1 ? `/${local}[${position}]` : `/${local}`;
    counts.push(new Map());
  });
  parser.on('closetag', () => counts.pop());
  parser.write(text);
  return printable(steps.slice(0, depth).join(''));
}
