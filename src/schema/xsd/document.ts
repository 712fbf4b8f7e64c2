import { SaxesParser } from '@rubensworks/saxes';
import { printable, quote } from '../../../protocol/errors.ts';
import { type Prefixes, XML_NAMESPACE, XSD_NAMESPACE } from '../documents/names.ts';
import { LINE_BREAK, mistake, type Place, type Source } from '../source.ts';
import { Entities } from './entities.ts';

/** Each nested type takes three levels. */
const MAX_NESTING = 256;

/** An element of an XML Schema document. Annotations are not among its children: their text is in `comments`. */
export interface XsdNode {
  /** Its local name, such as `complexType`. */
  kind: string;
  /** Its name as written, such as `xs:complexType`. */
  tag: string;
  /** Only those without a namespace: others belong to other tools. */
  attributes: Map<string, string>;
  /** The namespaces that it declares, by prefix. */
  prefixes: Record<string, string>;
  parent?: XsdNode;
  children: XsdNode[];
  comments: string[];
  at: Place;
}

/** Parses one document, and returns its `schema` element. */
export function parseDocument(source: Source): XsdNode {
  const { text } = source;
  const parser = new SaxesParser({ xmlns: true, position: false, defaultXMLVersion: '1.0', forceXMLVersion: true });
  const here = (offset = parser.position - 1): Place => ({
    source,
    offset: Math.max(0, Math.min(offset, text.length)),
  });
  const builder = new TreeBuilder();
  let tagStart = 0;
  let tagEnd = 0;

  parser.on('error', ({ message }) => {
    const problem = `This is not well-formed XML: ${printable(message.slice(0, 200)).replace(/\.$/, '')}`;
    throw mistake(here(), problem, 'Mend the XML at or just before this place.');
  });
  parser.on('doctype', (doctype) => {
    const entities = new Entities(doctype, here);
    for (const name of entities.names())
      Object.defineProperty(parser.ENTITIES, name, { get: () => entities.use(name) });
  });
  parser.on('opentagstart', () => {
    tagStart = text.lastIndexOf('<', parser.position - 1);
  });
  parser.on('opentag', ({ local, name, uri, ns, attributes }) => {
    const plain = Object.values(attributes).filter((attribute) => attribute.uri === '');
    const values = new Map(plain.map(({ local, value }) => [local, value]));
    builder.open(uri, {
      kind: local,
      tag: name,
      attributes: values,
      prefixes: ns,
      children: [],
      comments: [],
      at: here(tagStart),
    });
    tagEnd = parser.position;
  });
  parser.on('closetag', () => {
    builder.close();
    tagEnd = parser.position;
  });
  parser.on('comment', (comment) => {
    const start = text.lastIndexOf('<!--', parser.position - 3);
    builder.comment(comment, /^[ \t]*$/.test(text.slice(tagEnd, start)));
  });
  parser.on('text', (content) => builder.text(content));
  parser.on('cdata', (content) => builder.text(content));
  parser.write(text).close();
  return builder.finish();
}

class TreeBuilder {
  private readonly stack: XsdNode[] = [];
  /** The names of the open elements from an `annotation` inwards. */
  private readonly annotation: string[] = [];
  private documentation = '';
  /** The element of the last tag. */
  private last: XsdNode | undefined;
  private root: XsdNode | undefined;
  private waiting: string[] = [];

  open(namespace: string, node: XsdNode): void {
    if (this.stack.length + this.annotation.length >= MAX_NESTING) {
      throw mistake(node.at, `Elements nest more than ${MAX_NESTING} deep`, 'Give an inner type a name of its own.');
    }
    const parent = this.stack.at(-1);
    if (this.annotation.length > 0 || (parent && namespace === XSD_NAMESPACE && node.kind === 'annotation')) {
      this.annotation.push(node.kind);
      return;
    }
    if (namespace !== XSD_NAMESPACE || (!parent && node.kind !== 'schema')) {
      const advice = `An XML Schema begins <xs:schema xmlns:xs="${XSD_NAMESPACE}">, and its elements have that prefix.`;
      throw mistake(node.at, `${quote(node.tag)} is not ${parent ? 'part' : 'the root'} of an XML Schema`, advice);
    }
    node.parent = parent;
    node.comments = this.waiting.splice(0);
    parent?.children.push(node);
    this.stack.push(node);
    this.root ??= node;
    this.last = node;
  }

  close(): void {
    const owner = this.stack[this.stack.length - 1];
    if (this.annotation.length === 0) {
      for (const comment of this.waiting.splice(0)) owner.comments.push(comment);
      this.last = this.stack.pop();
    } else if (this.annotation.pop() === 'documentation' && this.annotation.length === 1) {
      owner.comments.push(tidy(this.documentation));
      this.documentation = '';
    }
  }

  /** A comment on the line of a tag is about that element; any other is about the next. */
  comment(text: string, followsTag: boolean): void {
    (followsTag && this.last ? this.last.comments : this.waiting).push(tidy(text));
  }

  text(text: string): void {
    if (this.annotation[1] === 'documentation') this.documentation += text;
  }

  /** The parser has refused a document without a root by now. */
  finish(): XsdNode {
    const root = this.root as XsdNode;
    root.comments = root.comments.concat(this.waiting);
    return root;
  }
}

function tidy(text: string): string {
  const lines = text.trim().split(LINE_BREAK);
  return lines.map((line) => line.trim()).join('\n');
}

/** The value of an attribute whose surrounding blanks mean nothing. */
export function attribute(node: XsdNode, name: string): string | undefined {
  return node.attributes.get(name)?.trim();
}

export function requiredAttribute(node: XsdNode, name: string): string {
  const value = attribute(node, name);
  if (!value) throw mistake(node.at, `${node.tag} needs the attribute "${name}"`, `Add ${name}="...".`);
  return value;
}

/** The words of an attribute that holds a list. */
export function words(node: XsdNode, name: string): string[] {
  return node.attributes.get(name)?.match(/\S+/g) ?? [];
}

/** The `schema` element that a node lies in. */
export function rootOf(node: XsdNode): XsdNode {
  return node.parent ? rootOf(node.parent) : node;
}

export function isTopLevel({ parent }: XsdNode): boolean {
  return parent?.kind === 'schema' || parent?.kind === 'redefine';
}

/** The namespace declarations in force at a node. */
export function prefixesAt(node: XsdNode): Prefixes {
  const namespaceOf = (prefix: string, at: XsdNode | undefined = node): string | undefined => {
    if (Object.hasOwn(at.prefixes, prefix)) return at.prefixes[prefix];
    return at.parent ? namespaceOf(prefix, at.parent) : prefix === 'xml' ? XML_NAMESPACE : undefined;
  };
  return { namespaceOf };
}

export function isTrue(node: XsdNode, name: string): boolean {
  return ['true', '1'].includes(attribute(node, name) ?? '');
}
