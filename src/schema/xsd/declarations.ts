// Element and attribute declarations: their types, their descriptions, and which elements may stand for which.

import type { Derivation, ElementDescription, ValueConstraint } from '../documents/description.ts';
import { mistake } from '../source.ts';
import { MAX_NESTING, type TypeSyntax } from '../syntax.ts';
import type { Components } from './components.ts';
import { attribute, isTopLevel, isTrue, requiredAttribute, rootOf, words, type XsdNode } from './document.ts';
import { type Simple, type SimpleTypes, typeOf } from './simple-types.ts';
import type { TypeNames } from './type-names.ts';

const MAX_INLINE_OPTIONS = 3;

/** The `extension` or `restriction` of a complex type. */
export function derivationOf(type: XsdNode): XsdNode | undefined {
  return type.children.find(({ kind }) => kind.endsWith('Content'))?.children[0];
}

/** Whether a type, or its derivation, has a group with anything in it. */
export function hasParticles({ children }: XsdNode): boolean {
  const isFilled = ({ kind, children }: XsdNode) => ['sequence', 'choice', 'all'].includes(kind) && children.length > 0;
  return children.some((child) => child.kind === 'group' || isFilled(child));
}

/** What an element or a complex type blocks. */
export function blockOf(node: XsdNode): string[] {
  const given = node.attributes.has('block') ? words(node, 'block') : words(rootOf(node), 'blockDefault');
  return given.includes('#all') ? ['extension', 'restriction', 'substitution'] : given;
}

export function blockedDerivations(node: XsdNode): Derivation[] | undefined {
  const blocked = blockOf(node).filter((each) => each === 'extension' || each === 'restriction');
  return blocked.length > 0 ? blocked : undefined;
}

export function isComplex(type: XsdNode | string | undefined): type is XsdNode {
  return typeof type === 'object' && type.kind === 'complexType';
}

export class Declarations {
  /** The complex types met so far. Translating the fields of one may add more. */
  readonly complexTypes = new Set<XsdNode>();
  private readonly components: Components;
  private readonly names: TypeNames;
  private readonly simpleTypes: SimpleTypes;
  /** The complex types that derive directly from each. */
  private readonly derived = new Map<XsdNode, XsdNode[]>();
  /** The elements that name each as their substitution group. */
  private readonly members = new Map<XsdNode, XsdNode[]>();
  private readonly classes = new Map<XsdNode, TypeSyntax>();
  private readonly substitutes = new Map<XsdNode, XsdNode[]>();

  constructor(components: Components, names: TypeNames, simpleTypes: SimpleTypes) {
    this.components = components;
    this.names = names;
    this.simpleTypes = simpleTypes;
    for (const node of components.topLevel) {
      this.findDerivations(node);
      const head = this.headOf(node);
      if (head) append(this.members, head, node);
    }
    for (const node of components.topLevel) {
      if (node.kind.endsWith('Type')) this.describedType(node, node);
      else if (node.kind === 'element') this.describedType(this.typeOf(node), node);
      else if (node.kind === 'attribute') this.attributeType(node);
    }
  }

  private findDerivations(node: XsdNode): void {
    const derivation = node.kind === 'complexType' ? derivationOf(node) : undefined;
    const base = derivation && this.components.lookUp('type', derivation, requiredAttribute(derivation, 'base'));
    if (base) append(this.derived, base, node);
    for (const child of node.children) this.findDerivations(child);
  }

  private headOf(element: XsdNode): XsdNode | undefined {
    const written = attribute(element, 'substitutionGroup');
    return written ? this.components.find('element', element, written) : undefined;
  }

  get hasSubstitutionGroups(): boolean {
    return this.members.size > 0;
  }

  isExtended(type: XsdNode): boolean {
    return this.derived.get(type)?.some((each) => derivationOf(each)?.kind === 'extension') ?? false;
  }

  /** Whether a type, or one that extends it, declares elements. */
  hasElements(type: XsdNode): boolean {
    const family = new Set([type]);
    for (const member of family) {
      for (const each of this.derived.get(member) ?? []) if (derivationOf(each)?.kind === 'extension') family.add(each);
    }
    return [...family].some((each) => hasParticles(derivationOf(each) ?? each));
  }

  /** An element without a type has that of the head of its substitution group. */
  typeOf(element: XsdNode): XsdNode | string {
    let at: XsdNode | undefined = element;
    for (let depth = 0; at; at = this.headOf(at), depth++) {
      const type = typeOf(at, 'type', this.components);
      if (type) return type;
      if (depth > MAX_NESTING)
        throw mistake(element.at, 'This element substitutes for itself', 'Remove substitutionGroup.');
    }
    return 'anyType';
  }

  attributeType(declaration: XsdNode): Simple {
    return this.simpleTypes.of(typeOf(declaration, 'type', this.components) ?? 'anySimpleType', declaration);
  }

  /** The name of a type in the schema's description. */
  describedType(type: XsdNode | string, user: XsdNode): string {
    if (!isComplex(type)) return type === 'anyType' ? 'xs:anyType' : this.simpleTypes.of(type, user).name;
    this.names.declared(type);
    this.complexTypes.add(type);
    return this.names.described(type);
  }

  /** What an element holds, in code. */
  valueOf(element: XsdNode): Pick<Simple, 'type' | 'notes'> {
    const found = this.typeOf(element);
    const { type, notes } = isComplex(found)
      ? { type: this.classesOf(found), notes: [] }
      : this.simpleTypes.of(found, element);
    return { type: isTrue(element, 'nillable') ? { kind: 'nullable', of: type } : type, notes };
  }

  /** The class of a type, and those of the restrictions that may replace it, which are not its subclasses. */
  classesOf(type: XsdNode): TypeSyntax {
    const known = this.classes.get(type);
    if (known) return known;
    const family = new Set([type]);
    for (const member of family) for (const each of this.derived.get(member) ?? []) family.add(each);
    const canReplace = (each: XsdNode) => isTopLevel(each) || each.parent?.attributes.has('substitutionGroup');
    const classes = [...family]
      .filter((each) => each === type || (derivationOf(each)?.kind === 'restriction' && canReplace(each)))
      .map((each): TypeSyntax => {
        this.describedType(each, each);
        return { kind: 'named', name: this.names.declared(each), at: each.at };
      });
    const union = this.unionOf(classes, this.names.declared(type));
    this.classes.set(type, union);
    return union;
  }

  /** A long union gets a name, after `owner`. */
  unionOf(options: TypeSyntax[], owner: string): TypeSyntax {
    if (options.length === 1) return options[0];
    return {
      kind: 'union',
      options,
      alias: options.length > MAX_INLINE_OPTIONS ? this.names.alias(owner, 'family') : undefined,
    };
  }

  /** The elements that may stand for one, without itself. */
  substitutesOf(head: XsdNode): XsdNode[] {
    let found = this.substitutes.get(head);
    if (found) return found;
    const group = new Set([head]);
    for (const element of group) for (const member of this.members.get(element) ?? []) group.add(member);
    found = [...group].filter((each) => each !== head && !isTrue(each, 'abstract') && !this.blocks(head, each));
    this.substitutes.set(head, found);
    return found;
  }

  private blocks(head: XsdNode, member: XsdNode): boolean {
    const declared = this.typeOf(head);
    const blocked = [...blockOf(head), ...(isComplex(declared) ? (blockedDerivations(declared) ?? []) : [])];
    let type = this.typeOf(member);
    for (let depth = 0; blocked.length > 0 && type !== declared && depth < MAX_NESTING; depth++) {
      const derivation = isComplex(type) ? derivationOf(type) : undefined;
      if (blocked.includes(derivation?.kind ?? 'restriction')) return true;
      if (!derivation) break;
      type = this.components.type(derivation, requiredAttribute(derivation, 'base'));
    }
    return blocked.includes('substitution');
  }

  describeElement(element: XsdNode): ElementDescription {
    const type = this.describedType(this.typeOf(element), element);
    const substitutes = this.substitutesOf(element).map((each) => this.components.nameOf(each));
    return {
      name: this.components.nameOf(element),
      type,
      ...this.constraintOf([element], type),
      nillable: isTrue(element, 'nillable') || undefined,
      abstract: isTrue(element, 'abstract') || undefined,
      block: blockedDerivations(element),
      substitutes: substitutes.length > 0 ? substitutes : undefined,
    };
  }

  /** The default or fixed value of the first of these nodes that has one. */
  constraintOf(nodes: XsdNode[], type: string): ValueConstraint {
    for (const node of nodes) {
      for (const kind of ['default', 'fixed']) {
        const text = node.attributes.get(kind);
        if (text !== undefined) return { [kind]: this.simpleTypes.constraint(text, type, node) };
      }
    }
    return {};
  }
}

function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}
