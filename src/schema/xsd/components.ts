import { quote } from '../../../protocol/errors.ts';
import { XML_NAMESPACE, XSD_NAMESPACE } from '../documents/names.ts';
import { createBuiltInTypes } from '../documents/simple-type.ts';
import { UniqueNames } from '../names.ts';
import { didYouMean, locate, mistake } from '../source.ts';
import { attribute, isTopLevel, prefixesAt, requiredAttribute, rootOf, type XsdNode } from './document.ts';
import type { SchemaFiles } from './files.ts';

/** XML Schema keeps these kinds of names apart. */
type Space = 'type' | 'element' | 'attribute' | 'group' | 'attributeGroup';

/** The top-level declarations of a document and of all that it includes and imports. */
export class Components {
  readonly topLevel: XsdNode[] = [];
  /** The prefix that names have in the schema's description, for each namespace that needs one. */
  readonly prefixes = new Map<string, string>();
  private readonly documents: Map<XsdNode, string>;
  private readonly byKey = new Map<string, XsdNode>();
  /** What each component of a `redefine` replaces. */
  private readonly originals = new Map<XsdNode, XsdNode>();
  private readonly builtIn = new Set(['anyType', ...[...createBuiltInTypes().keys()].map((name) => name.slice(3))]);

  constructor({ documents, imported }: SchemaFiles) {
    this.documents = documents;
    const redefinitions: XsdNode[] = [];
    for (const root of documents.keys()) {
      for (const node of root.children) {
        if (node.kind === 'redefine') {
          redefinitions.unshift(...node.children);
          this.topLevel.push(...node.children);
        } else if (node.kind !== 'include' && node.kind !== 'import') this.declare(node, imported.has(root));
      }
    }
    for (const node of redefinitions) {
      const original = this.byKey.get(this.keyOf(node));
      if (!original)
        throw mistake(node.at, 'The file that is redefined does not declare this', 'Move it out of redefine.');
      this.originals.set(node, original);
      this.byKey.set(this.keyOf(node), node);
    }
    this.choosePrefixes();
  }

  private keyOf(node: XsdNode): string {
    return keyOf(
      node.kind.endsWith('Type') ? 'type' : node.kind,
      this.namespaceOf(node),
      requiredAttribute(node, 'name'),
    );
  }

  private declare(node: XsdNode, isImported: boolean): void {
    const other = this.byKey.get(this.keyOf(node));
    // Sets of schemas often hold two copies of one that they import.
    if (other && isImported && rootOf(other) !== rootOf(node)) return;
    if (other) {
      const problem = `${quote(requiredAttribute(node, 'name'))} is declared twice`;
      throw mistake(node.at, problem, `Rename this one, or the one at ${locate(other.at)}.`);
    }
    this.byKey.set(this.keyOf(node), node);
    this.topLevel.push(node);
  }

  private choosePrefixes(): void {
    const unique = new UniqueNames(['xs', 'xsi', 'xml', 'xmlns']);
    const declared = [...this.documents.keys()].flatMap(({ prefixes }) => Object.entries(prefixes));
    for (const namespace of new Set(this.documents.values())) {
      if (['', XSD_NAMESPACE, XML_NAMESPACE].includes(namespace)) continue;
      const usual = declared.find(([prefix, each]) => prefix !== '' && each === namespace)?.[0];
      this.prefixes.set(namespace, unique.take(usual ?? 'ns'));
    }
  }

  /** The target namespace of a node's document. */
  namespaceOf(node: XsdNode): string {
    return this.documents.get(rootOf(node)) ?? '';
  }

  /** The name of a declaration in the schema's description. */
  nameOf(node: XsdNode): string {
    const form = attribute(node, 'form') ?? attribute(rootOf(node), `${node.kind}FormDefault`);
    const namespace = isTopLevel(node) || form === 'qualified' ? this.namespaceOf(node) : '';
    const prefix =
      namespace === XSD_NAMESPACE ? 'xs' : namespace === XML_NAMESPACE ? 'xml' : this.prefixes.get(namespace);
    return (prefix ? `${prefix}:` : '') + requiredAttribute(node, 'name');
  }

  /** Whether a name leads to this node: it is neither nested, nor redefined, nor hidden by a built-in type. */
  isNamed(node: XsdNode): boolean {
    if (!isTopLevel(node) || this.byKey.get(this.keyOf(node)) !== node) return false;
    const isBuiltIn = this.namespaceOf(node) === XSD_NAMESPACE && this.builtIn.has(requiredAttribute(node, 'name'));
    return !(isBuiltIn && node.kind.endsWith('Type'));
  }

  /** The type of this name, as `node` writes it: its declaration, or the local name of a built-in one. */
  type(node: XsdNode, written: string): XsdNode | string {
    const { namespace, local } = qualify(node, written);
    return namespace === XSD_NAMESPACE && this.builtIn.has(local) ? local : this.find('type', node, written);
  }

  find(space: Space, node: XsdNode, written = requiredAttribute(node, 'ref')): XsdNode {
    const found = this.lookUp(space, node, written);
    if (found) return found;
    throw mistake(node.at, `Unknown ${space} ${quote(written)}`, this.advise(space, node, written));
  }

  /** People leave the prefix off their own names, so a name without one is also sought in its document's namespace. */
  lookUp(space: Space, node: XsdNode, written: string): XsdNode | undefined {
    const { namespace, local } = qualify(node, written);
    const found =
      this.byKey.get(keyOf(space, namespace, local)) ??
      (written === local ? this.byKey.get(keyOf(space, this.namespaceOf(node), local)) : undefined);
    // A redefinition that names itself as its base, or as a group, means the original.
    let owner = node;
    while (owner.parent && !isTopLevel(owner)) owner = owner.parent;
    const isSelf = found && this.originals.has(owner) && this.keyOf(owner) === this.keyOf(found);
    return isSelf && node.kind !== 'element' ? this.originals.get(owner) : found;
  }

  private advise(space: Space, node: XsdNode, written: string): string {
    const { namespace, local } = qualify(node, written);
    if (namespace === XSD_NAMESPACE && written !== local)
      return didYouMean(local, this.builtIn, 'Use a type of XML Schema 1.0.');
    if (![...this.documents.values(), '', XSD_NAMESPACE].includes(namespace)) {
      return `No schema for its namespace was read, and nothing is fetched. Import it, and name a local copy with --map ${quote(`${namespace}=FILE`, 400)}.`;
    }
    const known = [...this.byKey].flatMap(([key, other]) =>
      key.startsWith(`${space} `) ? requiredAttribute(other, 'name') : [],
    );
    return known.includes(local) || (space === 'type' && this.builtIn.has(local))
      ? 'There is one of that name in another namespace: write its prefix.'
      : didYouMean(local, known, 'Declare it, or include the file that does.');
  }
}

function qualify(node: XsdNode, written: string): { namespace: string; local: string } {
  const colon = written.indexOf(':');
  const namespace = prefixesAt(node).namespaceOf(written.slice(0, Math.max(0, colon)));
  if (namespace !== undefined || colon < 0) return { namespace: namespace ?? '', local: written.slice(colon + 1) };
  throw mistake(
    node.at,
    `The prefix of ${quote(written)} is not declared`,
    'Declare it with xmlns on the schema element.',
  );
}

function keyOf(space: string, namespace: string, name: string): string {
  return `${space} ${JSON.stringify([namespace, name])}`;
}
