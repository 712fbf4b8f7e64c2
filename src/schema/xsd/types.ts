import { quote } from '../../../protocol/errors.ts';
import { NamePool, typeName } from '../names.ts';
import { mistake } from '../source.ts';
import { type EnumSyntax, MAX_NESTING, type TypeSyntax } from '../syntax.ts';
import { BUILT_IN_TYPES, isNumeric, literalOf } from './built-in.ts';
import type { Components } from './components.ts';
import { attribute, requiredAttribute, type XsdNode } from './document.ts';

/** What a type of XML Schema becomes. */
export interface Translated {
  type: TypeSyntax;
  /** For a simple type, the built-in one that it comes from. */
  builtIn?: string;
  /** Its restrictions that generated code does not check. */
  unchecked: string[];
}

/** Gives each type of a schema its translation, and each that becomes a record or an enum its name. */
export class Types {
  readonly enums: EnumSyntax[] = [];
  /** The complex types met so far. Translating the fields of one may add more. */
  readonly records = new Map<XsdNode, string>();
  private readonly components: Components;
  private readonly names = new Map<XsdNode, string>();
  private readonly pool = new NamePool([], typeName);
  private readonly done = new Map<XsdNode, Translated>();
  private depth = 0;

  constructor(components: Components) {
    this.components = components;
    const topLevel = [...components.documents.keys()].flatMap(({ children }) => children);
    // Named types choose first, so that an element never takes the name of one.
    for (const node of topLevel) if (node.kind.endsWith('Type')) this.nameOf(node);
    for (const node of topLevel) {
      if (node.kind.endsWith('Type')) this.translate(node);
      else if (node.kind === 'element' || node.kind === 'attribute') this.of(node, 'type');
    }
  }

  /** The type that `node` names in an attribute, or holds as a child. */
  of(node: XsdNode, attributeName: string): Translated {
    const nested = node.children.filter(({ kind }) => kind.endsWith('Type'));
    if (nested.length + Number(node.attributes.has(attributeName)) > 1) {
      throw mistake(
        node.at,
        `This ${node.tag} has more than one type`,
        `Keep either "${attributeName}" or one nested type.`,
      );
    }
    const mayBeUntyped = attributeName === 'type' && !node.attributes.has('type');
    const found = nested.at(0) ?? (mayBeUntyped ? 'anyType' : this.components.type(node, attributeName));
    if (typeof found !== 'string') return this.translate(found);
    return { type: BUILT_IN_TYPES.get(found) as TypeSyntax, builtIn: found, unchecked: [] };
  }

  private translate(node: XsdNode): Translated {
    let translated = this.done.get(node);
    if (translated) return translated;
    if (node.kind === 'complexType') {
      this.records.set(node, this.nameOf(node));
      translated = { type: { kind: 'named', name: this.nameOf(node), at: node.at }, unchecked: [] };
    } else {
      if (++this.depth > MAX_NESTING) {
        const problem = `This type derives from itself, or through more than ${MAX_NESTING} others`;
        throw mistake(node.at, problem, 'Base it on a built-in type.');
      }
      translated = this.simpleType(node);
      this.depth--;
    }
    this.done.set(node, translated);
    return translated;
  }

  private simpleType(node: XsdNode): Translated {
    const [derivation, extra] = node.children;
    if (!derivation || extra)
      throw mistake(node.at, `${node.tag} needs one restriction or list`, 'Give it exactly one.');
    const base = this.of(derivation, derivation.kind === 'list' ? 'itemType' : 'base');
    const { builtIn } = base;
    if (builtIn === undefined) {
      throw mistake(derivation.at, 'A simple type cannot come from a complex one', 'Name a simple type.');
    }
    if (derivation.kind === 'list') {
      if (base.type.kind === 'array')
        throw mistake(derivation.at, 'A list cannot hold lists', 'Name the type of one item.');
      return { ...base, type: { kind: 'array', of: base.type } };
    }

    // An enum holds strings or numbers. Other types keep their enumeration as a note.
    const isEnumerable = base.type.kind === 'string' || base.type.kind === 'named' || isNumeric(base.type);
    const facets = derivation.children.filter(({ kind }) => kind !== 'simpleType');
    const values = facets.filter(({ kind }) => isEnumerable && kind === 'enumeration');
    if (values.length === 0) {
      const notes = facets.map((facet) => `${facet.kind} ${facet.attributes.get('value') ?? ''}`);
      return { ...base, unchecked: base.unchecked.concat(notes) };
    }
    const name = this.nameOf(node);
    const members = new Map(values.map((facet) => [enumValue(facet, base.type, builtIn), facet]));
    this.enums.push({
      kind: 'enum',
      name,
      at: node.at,
      members: [...members].map(([value, { at, comments }]) => ({ value, at, comments })),
      comments: [...node.comments, ...derivation.comments],
    });
    return { type: { kind: 'named', name, at: node.at }, builtIn, unchecked: [] };
  }

  /** A type without a name is called after where it stands, such as `order_item`, so that adding others changes none. */
  private nameOf(node: XsdNode): string {
    let name = this.names.get(node);
    if (name === undefined) {
      const path: string[] = [];
      for (let at: XsdNode | undefined = node; at; at = at.parent) path.unshift(attribute(at, 'name') ?? '');
      const wish = path.filter((step) => step !== '').join('_');
      name = this.pool.take(wish, node.parent?.kind === 'element' ? `${wish}_element` : wish);
      this.names.set(node, name);
    }
    return name;
  }
}

function enumValue(facet: XsdNode, type: TypeSyntax, builtIn: string): string | number {
  const written = facet.attributes.get('value') ?? requiredAttribute(facet, 'value');
  const literal = literalOf(written, type, builtIn, facet.at);
  const text = 'text' in literal ? literal.text : written;
  if (literal.kind !== 'number') return text;
  if (Number.isNaN(Number(text))) throw mistake(facet.at, `${quote(text)} is not a number`, 'Restrict string instead.');
  return Number(text);
}
