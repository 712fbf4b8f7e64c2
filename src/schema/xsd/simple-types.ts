import { quote } from '../../../protocol/errors.ts';
import type { Facets, SimpleTypeDescription } from '../documents/description.ts';
import { XML_NAMESPACE } from '../documents/names.ts';
import { floatOf } from '../documents/primitives.ts';
import { createBuiltInTypes, itemsOf, SimpleType } from '../documents/simple-type.ts';
import { parseValue } from '../documents/simple-values.ts';
import type { Scalar } from '../scalars.ts';
import { didYouMean, mistake, type Place } from '../source.ts';
import { type EnumSyntax, type Literal, MAX_NESTING, type Name, type TypeSyntax } from '../syntax.ts';
import type { Components } from './components.ts';
import { prefixesAt, requiredAttribute, words, type XsdNode } from './document.ts';
import type { TypeNames } from './type-names.ts';

/** These can be as large as `integer`, so a choice for it is one for them. */
const UNBOUNDED_INTEGERS = ['nonNegativeInteger', 'positiveInteger', 'nonPositiveInteger', 'negativeInteger'];

/** What a simple type of XML Schema becomes. */
export interface Simple {
  /** Its name in the schema's description. */
  name: string;
  type: TypeSyntax;
  /** Its restrictions that the generated type does not express. */
  notes: string[];
  /** The values of its enum. */
  members?: EnumSyntax['members'];
}

/** The type that `node` names in an attribute or holds as a child; `undefined` if it has neither. */
export function typeOf(node: XsdNode, attributeName: string, components: Components): XsdNode | string | undefined {
  const nested = node.children.filter(({ kind }) => kind.endsWith('Type'));
  const isNamed = node.attributes.has(attributeName);
  if (nested.length + Number(isNamed) > 1) {
    throw mistake(
      node.at,
      `This ${node.tag} has more than one type`,
      `Keep either "${attributeName}" or one nested type.`,
    );
  }
  return isNamed ? components.type(node, requiredAttribute(node, attributeName)) : nested[0];
}

export class SimpleTypes {
  readonly enums: EnumSyntax[] = [];
  readonly descriptions: SimpleTypeDescription[] = [];
  /** The representations that a bindings file has chosen for built-in types. */
  readonly scalars: Record<string, Scalar> = {};
  private readonly components: Components;
  private readonly names: TypeNames;
  private readonly done = new Map<XsdNode | string, Simple>();
  private linked = createBuiltInTypes();
  private depth = 0;

  constructor(components: Components, names: TypeNames) {
    this.components = components;
    this.names = names;
    for (const [name, { scalar, item }] of this.linked) {
      const type: TypeSyntax = item ? { kind: 'array', of: { kind: scalar } } : { kind: scalar };
      this.done.set(name.slice('xs:'.length), { name, type, notes: [] });
    }
    this.done.set('anyType', this.done.get('anySimpleType') as Simple);
  }

  /** `found` is a declaration or the local name of a built-in type, which `user` refers to. */
  of(found: XsdNode | string, user: XsdNode): Simple {
    const known = this.done.get(found);
    if (known) return known;
    const node = found as XsdNode;
    if (node.kind !== 'simpleType') throw mistake(user.at, 'A complex type cannot stand here', 'Name a simple type.');
    if (++this.depth > MAX_NESTING) {
      const problem = `This type derives from itself, or through more than ${MAX_NESTING} others`;
      throw mistake(node.at, problem, 'Base it on a built-in type.');
    }
    const simple = this.translate(node);
    this.depth--;
    this.done.set(node, simple);
    return simple;
  }

  private translate(node: XsdNode): Simple {
    const [derivation, extra] = node.children;
    if (!derivation || extra) {
      throw mistake(node.at, `${node.tag} needs one restriction, list or union`, 'Give it exactly one.');
    }
    if (derivation.kind === 'union') return this.union(node, derivation);
    const attributeName = derivation.kind === 'list' ? 'itemType' : 'base';
    const found = typeOf(derivation, attributeName, this.components) ?? requiredAttribute(derivation, attributeName);
    const base = this.of(found, derivation);
    if (derivation.kind === 'restriction') return this.restrict(base, derivation, node);
    if (base.type.kind === 'array')
      throw mistake(derivation.at, 'A list cannot hold lists', 'Name the type of one item.');
    return {
      name: this.describe(node, { list: base.name }),
      type: { kind: 'array', of: base.type },
      notes: base.notes,
    };
  }

  /** A union is a string, which loses nothing whichever member it is. A union of enums is an enum. */
  private union(node: XsdNode, union: XsdNode): Simple {
    const named = words(union, 'memberTypes').map((written) => this.components.type(union, written));
    const parts = [...named, ...union.children].map((found) => this.of(found, union));
    if (parts.length === 0) throw mistake(union.at, `${union.tag} has no member types`, 'List them in memberTypes.');
    const name = this.describe(node, { union: parts.map((part) => part.name) });
    const isWords = ({ members, name }: Simple) =>
      members && /^(?:string|anyURI)$/.test(this.link(name).primitive.name);
    if (parts.every(isWords))
      return this.declareEnum(
        name,
        node,
        parts.flatMap(({ members = [] }) => members),
      );
    const shown = parts.map(({ name }) => (name.startsWith('#') ? this.link(name).primitive.name : name));
    return { name, type: { kind: 'string' }, notes: [`a value of ${[...new Set(shown)].join(' or ')}`] };
  }

  /** Applies the facets among the children of `restriction`. The result is named after `owner`. */
  restrict(base: Simple, restriction: XsdNode, owner: XsdNode): Simple {
    const nodes = restriction.children.filter(
      ({ attributes, kind }) => attributes.has('value') || kind === 'enumeration',
    );
    if (nodes.length === 0 && owner === restriction) return base;
    const linked = this.link(base.name);
    const written = (facet: XsdNode) => facet.attributes.get('value') ?? requiredAttribute(facet, 'value');
    const facets: Facets = {};
    for (const facet of nodes) {
      const kind = facet.kind as keyof Facets;
      if (kind !== 'pattern' && kind !== 'enumeration') facets[kind] = written(facet).trim();
      else {
        facets[kind] ??= [];
        facets[kind].push(kind === 'pattern' ? written(facet) : linked.normalize(written(facet), prefixesAt(facet)));
      }
    }

    // An enum holds strings or numbers. Other types keep their enumeration as a note.
    const values = nodes.filter(({ kind }) => kind === 'enumeration');
    const isNumeric = linked.scalar === 'integer' || linked.scalar === 'float';
    const labels = linked.hasNames && values.length > 0 ? values.map((facet) => written(facet).trim()) : undefined;
    const members = values.map((facet, i) => {
      const text = (labels ?? facets.enumeration ?? [])[i];
      return {
        value: isNumeric && !linked.item ? numberOf(text, facet.at) : text,
        at: facet.at,
        comments: facet.comments,
      };
    });
    const fitsEnum = ({ value }: (typeof members)[number]) => !isNumeric || Math.abs(+value) <= Number.MAX_SAFE_INTEGER;
    if (values.length > 0 && !linked.item && (isNumeric || linked.scalar === 'string') && members.every(fitsEnum)) {
      const name = this.describe(owner, { base: base.name, as: linked.scalar, ...facets, labels });
      return this.declareEnum(name, owner, members);
    }
    const isXmlOwn = this.components.namespaceOf(owner) === XML_NAMESPACE;
    const notes = isXmlOwn ? [] : nodes.map((facet) => `${facet.kind} ${written(facet)}`);
    return { ...base, name: this.describe(owner, { base: base.name, ...facets }), notes: base.notes.concat(notes) };
  }

  private declareEnum(name: string, node: XsdNode, all: EnumSyntax['members']): Simple {
    const declared = this.names.declared(node);
    const members = [...new Map(all.map((member) => [member.value, member])).values()];
    const comments = [...node.comments, ...(node.kind === 'simpleType' ? node.children[0].comments : [])];
    this.enums.push({ kind: 'enum', name: declared, at: node.at, members, comments });
    return { name, type: { kind: 'named', name: declared, at: node.at }, notes: [], members };
  }

  private describe(node: XsdNode, rest: Omit<SimpleTypeDescription, 'name'>): string {
    const description = { name: this.names.described(node), ...rest };
    this.descriptions.push(description);
    this.addLinked(description);
    return description.name;
  }

  private addLinked(description: SimpleTypeDescription): void {
    this.linked.set(description.name, new SimpleType(description, (name) => this.link(name)));
  }

  private link(name: string): SimpleType {
    return this.linked.get(name) as SimpleType;
  }

  /** Makes a built-in type, and those that the schema derives from it, another type in code. */
  represent({ name, at }: Name, scalar: Scalar): Simple {
    const builtIn = this.done.get(name);
    if (!builtIn || 'of' in builtIn.type || name.startsWith('any')) {
      const names = [...this.done.keys()].filter((key) => typeof key === 'string');
      throw mistake(
        at,
        `${quote(name)} is no built-in type of single values`,
        didYouMean(name, names, 'Name one such as decimal.'),
      );
    }
    const kin = name === 'integer' ? UNBOUNDED_INTEGERS.filter((each) => !(each in this.scalars)) : [];
    for (const each of [name, ...kin]) {
      // Every field of that type has this very object.
      (this.done.get(each) as Simple).type.kind = scalar;
      this.scalars[each] = scalar;
    }
    this.linked = createBuiltInTypes(this.scalars);
    for (const description of this.descriptions) this.addLinked(description);
    return builtIn;
  }

  /** A default or fixed value, with its qualified names expanded. */
  constraint(text: string, typeName: string, node: XsdNode): string {
    const type = this.linked.get(typeName);
    return type?.hasNames ? type.normalize(text, prefixesAt(node)) : text;
  }

  /** A default as the first value of a field. */
  literal(given: string, typeName: string, as: Scalar | undefined, at: Place): Literal {
    const type = this.linked.get(typeName) ?? this.link('xs:anySimpleType');
    const text = type.normalize(given);
    const one = (each: string, of: SimpleType): Literal => {
      const isLenient = of.primitive.name !== 'hexBinary' || of.primitive.allows(each);
      const value = isLenient ? parseValue(each, of, as ?? type.scalar) : undefined;
      if (value !== undefined) return { kind: 'value', value, at };
      throw mistake(
        at,
        `The default ${quote(given)} does not fit the type of its field`,
        `Write ${of.primitive.expected}.`,
      );
    };
    const { item } = type;
    return item ? { kind: 'list', items: itemsOf(text).map((each) => one(each, item)), at } : one(text, type);
  }
}

function numberOf(text: string, at: Place): number {
  const value = floatOf(text);
  if (text !== 'NaN' && (text === '' || Number.isNaN(value))) {
    throw mistake(at, `${quote(text)} is not a number`, 'Restrict string instead.');
  }
  return value + 0;
}
