// XML with namespaces, as events. Namespaces are resolved here, since the parser's own way takes a
// search and several objects for each name.

import { type ErrorCode, printable, quote } from '../../../protocol/errors.ts';
import { ElementError } from '../../formats/xml/element-error.ts';
import { parseXml, type RawAttribute, Tokenizer, type XmlHandler } from '../../formats/xml/parser.ts';
import { unshared } from '../../formats/xml/strings.ts';
import { type Name, nameOf, type Prefixes, resolveName, XML_NAMESPACE, XMLNS_NAMESPACE } from './names.ts';

/** How many names one scope remembers. */
const MAX_KNOWN_NAMES = 4096;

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
export class DocumentError extends ElementError {
  /** `attribute` is the one that it is about. */
  constructor(message: string, attribute?: Name, code: ErrorCode = 'TYPE_MISMATCH') {
    super(message, code);
    if (attribute) this.step = `/@${printable(attribute.local)}`;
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
export function parseDocument(text: string, handler: Handler): void {
  parseXml(text, new NameResolver(text, handler));
}

class NameResolver implements XmlHandler {
  readonly maxAttributes = 1000;
  private readonly document: string;
  private readonly handler: Handler;
  private readonly scopes = [new Scope(new Map([['xml', XML_NAMESPACE]]))];
  private written: RawAttribute[] = [];

  constructor(document: string, handler: Handler) {
    this.document = document;
    this.handler = handler;
  }

  attribute(attribute: RawAttribute): void {
    this.written.push(attribute);
  }

  open(written: string): void {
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

  text(text: string): void {
    this.handler.text(text);
  }

  close(): void {
    this.handler.close();
    this.scopes.pop();
  }

  path(tagEnd: number, depth: number): string {
    return pathOf(this.document.slice(0, tagEnd), depth);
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
  const parser = new Tokenizer();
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
