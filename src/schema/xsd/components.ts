import { resolve as absolute } from 'node:path';
import { quote } from '../../../protocol/errors.ts';
import { didYouMean, fileNamedAt, locate, mistake, type ReadSource, type Source } from '../source.ts';
import { BUILT_IN_TYPES } from './built-in.ts';
import { attribute, parseDocument, requiredAttribute, XSD_NAMESPACE, type XsdNode } from './document.ts';
import { checkSupported, unsupported } from './supported.ts';

/** XML Schema keeps these kinds of names apart. */
type Space = 'type' | 'element' | 'attribute' | 'group' | 'attributeGroup';

const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';

/** The top-level declarations of a document and of all that it includes and imports. */
export class Components {
  /** The `schema` element of each document, with the namespace that its declarations are in. */
  readonly documents = new Map<XsdNode, string>();
  private readonly byKey = new Map<string, XsdNode>();

  constructor(source: Source, read: ReadSource) {
    const seen = new Set([absolute(source.file)]);
    this.add(source, '');
    for (const [root, namespace] of this.documents) {
      for (const node of root.children) {
        if (node.kind !== 'include' && node.kind !== 'import') this.declare(node, namespace);
        else if (attribute(node, 'namespace') !== XML_NAMESPACE) {
          const file = locationOf(node);
          if (file === undefined || seen.has(absolute(file))) continue;
          seen.add(absolute(file));
          this.add(read(file, node.at), node.kind === 'include' ? namespace : '');
        }
      }
    }
  }

  /** An included document without a namespace takes that of the one that includes it. */
  private add(source: Source, inherited: string): void {
    const root = parseDocument(source);
    checkSupported(root);
    this.documents.set(root, attribute(root, 'targetNamespace') ?? inherited);
  }

  private declare(node: XsdNode, namespace: string): void {
    const name = requiredAttribute(node, 'name');
    const key = keyOf(node.kind.endsWith('Type') ? 'type' : node.kind, namespace, name);
    const other = this.byKey.get(key);
    if (other)
      throw mistake(node.at, `${quote(name)} is declared twice`, `Rename this one, or the one at ${locate(other.at)}.`);
    this.byKey.set(key, node);
  }

  /** The type that an attribute of `node` names: its declaration, or the local name of a built-in one. */
  type(node: XsdNode, attributeName: string): XsdNode | string {
    const { namespace, local, written } = this.qualify(node, attributeName);
    if (namespace !== XSD_NAMESPACE) return this.find('type', node, attributeName);
    if (BUILT_IN_TYPES.has(local)) return local;
    const own = this.lookUp('type', node, attributeName);
    if (own) return own;
    const advice = didYouMean(local, BUILT_IN_TYPES.keys(), 'Use one of the common simple types, such as string.');
    throw unsupported(node, advice, `The type ${quote(written)}`);
  }

  /** Whether an attribute of `node` names one of XML's own attributes, such as `xml:lang`, which need no declaration. */
  namesXmlAttribute(node: XsdNode): boolean {
    return node.attributes.has('ref') && this.qualify(node, 'ref').namespace === XML_NAMESPACE;
  }

  find(space: Space, node: XsdNode, attributeName = 'ref'): XsdNode {
    const found = this.lookUp(space, node, attributeName);
    if (found) return found;
    const { local, written } = this.qualify(node, attributeName);
    const known = [...this.byKey]
      .filter(([key]) => key.startsWith(`${space} `))
      .map(([, other]) => requiredAttribute(other, 'name'));
    const advice =
      known.includes(local) || (space === 'type' && BUILT_IN_TYPES.has(local))
        ? 'There is one of that name in another namespace: write its prefix.'
        : didYouMean(local, known, 'Declare it, or include the file that does.');
    throw mistake(node.at, `Unknown ${space} ${quote(written)}`, advice);
  }

  /** People leave the prefix off their own names, so a name without one is also sought in its document's namespace. */
  private lookUp(space: Space, node: XsdNode, attributeName: string): XsdNode | undefined {
    const { namespace, local, written } = this.qualify(node, attributeName);
    const found = this.byKey.get(keyOf(space, namespace, local));
    return found ?? (written === local ? this.byKey.get(keyOf(space, this.home(node), local)) : undefined);
  }

  private home(node: XsdNode): string {
    return node.parent ? this.home(node.parent) : (this.documents.get(node) ?? '');
  }

  private qualify(node: XsdNode, attributeName: string): { namespace: string; local: string; written: string } {
    const written = requiredAttribute(node, attributeName);
    const colon = written.indexOf(':');
    const [prefix, local] = [written.slice(0, Math.max(0, colon)), written.slice(colon + 1)];
    for (let scope: XsdNode | undefined = node; scope; scope = scope.parent) {
      if (Object.hasOwn(scope.prefixes, prefix)) return { namespace: scope.prefixes[prefix], local, written };
    }
    if (prefix === '' || prefix === 'xml') return { namespace: prefix && XML_NAMESPACE, local, written };
    throw mistake(
      node.at,
      `The prefix of ${quote(written)} is not declared`,
      'Declare it with xmlns on the schema element.',
    );
  }
}

function keyOf(space: string, namespace: string, name: string): string {
  return `${space} ${JSON.stringify([namespace, name])}`;
}

function locationOf(node: XsdNode): string | undefined {
  if (node.kind === 'import' && !node.attributes.has('schemaLocation')) return undefined;
  const location = requiredAttribute(node, 'schemaLocation');
  if (/^(?:[a-z][a-z\d+.-]+:|[/\\]{2})/i.test(location)) {
    throw unsupported(node, 'Nothing is fetched. Save a copy beside this file, and name that.', `${node.tag} of a URL`);
  }
  return fileNamedAt(node.at, location.replaceAll('%20', ' '));
}
