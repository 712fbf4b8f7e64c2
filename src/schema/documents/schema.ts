// A schema's description with its names looked up. Each part is worked out when a document first needs it.

import { CablegramError, quote } from '../../../protocol/errors.ts';
import type { ClassDefinition } from '../../classes/definition.ts';
import { Automaton, groupParticle, leafParticle, type Particle, type State } from './automaton.ts';
import {
  type AttributeDescription,
  allows,
  type ComplexTypeDescription,
  type Derivation,
  type ElementDescription,
  type FieldDescription,
  type ParticleDescription,
  type SchemaDescription,
  type SimpleTypeDescription,
  type ValueConstraint,
  type Wildcard,
} from './description.ts';
import { isLocalName, type Name, nameOf, splitName, XML_NAMESPACE, XSD_NAMESPACE } from './names.ts';
import { createBuiltInTypes, SimpleType } from './simple-type.ts';

/** `undefined` is `anyType`. */
export type Type = SimpleType | ComplexType | undefined;

export interface Element extends Name, ValueConstraint {
  type: Type;
  nillable: boolean;
  abstract: boolean;
  block: Derivation[];
  substitutes: string[];
}

export interface Attribute extends Name, ValueConstraint {
  type: SimpleType;
  required: boolean;
  field: Field;
}

export interface Field extends FieldDescription {
  /** The elements that it can hold, apart from those of a wildcard. */
  elements: Element[];
  /** The same by local name. */
  byLocalName: Map<string, Element[]>;
  hasWildcard: boolean;
  /** Its place among the fields of its type. */
  position: number;
}

/** An element particle, with the elements that may stand for it by expanded name, or else a wildcard. */
export interface Leaf {
  field: Field;
  elements: Map<string, Element>;
  wildcard: Wildcard | undefined;
}

export type ContentState = State<Leaf, string>;

/** The attributes and content of a complex type, with those of the types that it extends. */
export interface Structure {
  fields: Map<string, Field>;
  attributes: Map<string, Attribute>;
  /** The attributes that are required or have a default. */
  expectedAttributes: Attribute[];
  anyAttribute: ComplexTypeDescription['anyAttribute'];
  text: { type: SimpleType; field: Field } | undefined;
  mixed: Field | undefined;
  /** The fields that hold elements or mixed content, in the order in which they are written. */
  content: Field[];
  automaton: Automaton<Leaf, string>;
  /** Whether it declares no elements, and so allows no blanks either. */
  isEmpty: boolean;
  /** Whether elements may come in another order than their fields. */
  hasAll: boolean;
  /** The fields that a new instance has filled, but that start empty when a document is read. */
  prefilled: Field[];
  /** The fields that a bindings file has given a container. */
  contained: Field[];
}

export class ComplexType {
  readonly description: ComplexTypeDescription;
  readonly definition: ClassDefinition<unknown>;
  private readonly schema: Schema;
  private linked: Structure | undefined;

  constructor(description: ComplexTypeDescription, schema: Schema) {
    this.description = description;
    this.definition = description.definition as ClassDefinition<unknown>;
    this.schema = schema;
  }

  get name(): string {
    return this.description.name;
  }

  get base(): Type {
    return this.schema.type(this.description.extends ?? this.description.restricts ?? 'xs:anyType');
  }

  get structure(): Structure {
    this.linked ??= link(this.levels(), this.schema);
    return this.linked;
  }

  private levels(): ComplexTypeDescription[] {
    const { base, description } = this;
    return description.extends && base instanceof ComplexType ? [...base.levels(), description] : [description];
  }
}

export class Schema {
  readonly description: SchemaDescription;
  /** The global elements that are not abstract, as if a field held the document. */
  readonly roots = createField({ name: '' }, 0);
  readonly complexTypes: ComplexType[];
  private readonly namespaces: Map<string, string>;
  private readonly types: Map<string, SimpleType | ComplexType>;
  private readonly simpleTypes = new Map<string, SimpleTypeDescription>();
  private readonly elements = new Map<string, Element>();
  private readonly attributes = new Map<string, Attribute>();
  private readonly groups = new Map<string, ParticleDescription>();
  private readonly byPrototype = new Map<object, ComplexType>();

  constructor(description: SchemaDescription) {
    this.description = description;
    this.namespaces = new Map([['xs', XSD_NAMESPACE], ['xml', XML_NAMESPACE], ...description.prefixes]);
    this.types = createBuiltInTypes(description.scalars);
    this.complexTypes = description.complexTypes.map((type) => new ComplexType(type, this));
    for (const type of this.complexTypes) {
      this.types.set(type.name, type);
      this.byPrototype.set(type.definition.instancePrototype, type);
    }
    for (const type of description.simpleTypes) this.simpleTypes.set(type.name, type);
    for (const { name, content } of description.groups) this.groups.set(name, content);
    for (const element of description.elements.map((each) => this.createElement(each))) {
      this.elements.set(element.expanded, element);
      if (!element.abstract) addElement(this.roots, element);
    }
    for (const attribute of description.attributes.map((each) => this.createAttribute(each, this.roots))) {
      this.attributes.set(attribute.expanded, attribute);
    }
  }

  /** A name as the description writes it. */
  expand(name: string): Name {
    const colon = name.indexOf(':');
    const [namespace, local] = [colon < 0 ? '' : this.namespaces.get(name.slice(0, colon)), name.slice(colon + 1)];
    if (namespace !== undefined && isLocalName(local)) return nameOf(namespace, local);
    throw new CablegramError('BAD_SCHEMA', `The schema declares ${quote(name)}, which cannot be a name in XML`);
  }

  type(name: string): Type {
    const description = this.types.has(name) ? undefined : this.simpleTypes.get(name);
    if (description) this.types.set(name, new SimpleType(description, (other) => this.type(other) as SimpleType));
    return this.types.get(name);
  }

  /** The type that `xsi:type` names; `null` if there is none. */
  namedType({ namespace, local }: Name): Type | null {
    const prefix = [...this.namespaces].find(([, each]) => each === namespace)?.[0];
    if (namespace !== '' && prefix === undefined) return null;
    const name = prefix === undefined ? local : `${prefix}:${local}`;
    return name === 'xs:anyType' ? undefined : (this.type(name) ?? null);
  }

  /** The type of an instance of a generated class or of a subclass. */
  typeOf(value: object): ComplexType | undefined {
    for (let prototype = Object.getPrototypeOf(value); prototype; prototype = Object.getPrototypeOf(prototype)) {
      const type = this.byPrototype.get(prototype);
      if (type) return type;
    }
    return undefined;
  }

  element(expanded: string): Element | undefined {
    return this.elements.get(expanded);
  }

  attribute(expanded: string): Attribute | undefined {
    return this.attributes.get(expanded);
  }

  group(name: string): ParticleDescription {
    return this.groups.get(name) as ParticleDescription;
  }

  createElement(description: ElementDescription): Element {
    const { name, type, nillable = false, abstract = false, block = [], substitutes = [], fixed } = description;
    const constraint = { default: description.default ?? fixed, fixed };
    return { ...this.expand(name), type: this.type(type), nillable, abstract, block, substitutes, ...constraint };
  }

  createAttribute(description: AttributeDescription, field: Field): Attribute {
    const { name, type, required = false, fixed } = description;
    const constraint = { default: description.default ?? fixed, fixed };
    return { ...this.expand(name), type: this.type(type) as SimpleType, required, field, ...constraint };
  }
}

function createField({ name, many, named, as, container, key }: FieldDescription, position: number): Field {
  return { name, many, named, as, container, key, elements: [], byLocalName: new Map(), hasWildcard: false, position };
}

function addElement(field: Field, element: Element): void {
  const namesakes = field.byLocalName.get(element.local) ?? [];
  if (namesakes.some(({ namespace }) => namespace === element.namespace)) return;
  field.elements.push(element);
  field.byLocalName.set(element.local, [...namesakes, element]);
}

/** `levels` are a type's description and those of the types that it extends, base first. */
function link(levels: ComplexTypeDescription[], schema: Schema): Structure {
  const all = levels.flatMap(({ fields = [] }) => fields).map(createField);
  const fields = new Map(all.map((field) => [field.name, field]));
  const fieldOf = (name?: string) => fields.get(name as string) as Field;
  const nearest = <Key extends 'text' | 'mixed' | 'anyAttribute'>(key: Key) =>
    levels.findLast((level) => level[key] !== undefined)?.[key];
  let hasAll = false;

  function particleOf(description: ParticleDescription, outer?: string): Particle<Leaf> {
    const { min = 1, field: name = outer } = description;
    const max = description.max === -1 ? Infinity : (description.max ?? 1);
    if ('group' in description) {
      return groupParticle('sequence', [particleOf(schema.group(description.group), name)], min, max);
    }
    if ('of' in description) {
      hasAll ||= description.kind === 'all' && name === undefined;
      const items = description.of.map((item) => particleOf(item, name));
      return groupParticle(description.kind, items, min, max);
    }
    const leaf: Leaf = { field: fieldOf(name), elements: new Map(), wildcard: undefined };
    if ('any' in description) {
      leaf.wildcard = description.any;
      leaf.field.hasWildcard = true;
      return leafParticle(leaf, min, max);
    }
    const global = (written: string) => schema.element(schema.expand(written).expanded) as Element;
    const head = 'ref' in description ? global(description.ref) : schema.createElement(description.element);
    for (const element of [head, ...head.substitutes.map(global)]) {
      if (element.abstract) continue;
      leaf.elements.set(element.expanded, element);
      addElement(leaf.field, element);
    }
    return leafParticle(leaf, min, max);
  }

  const particles = levels.flatMap(({ content }) => (content ? [particleOf(content)] : []));
  const attributes = levels
    .flatMap((level) => level.attributes ?? [])
    .map((attribute) => schema.createAttribute(attribute, fieldOf(attribute.field)));
  const text = nearest('text');
  const mixed = fieldOf(nearest('mixed'));
  return {
    fields,
    attributes: new Map(attributes.map((attribute) => [attribute.expanded, attribute])),
    expectedAttributes: attributes.filter((attribute) => attribute.required || attribute.default !== undefined),
    anyAttribute: nearest('anyAttribute'),
    text: text && { type: schema.type(text.type) as SimpleType, field: fieldOf(text.field) },
    mixed,
    content: all.filter((field) => field.elements.length > 0 || field.hasWildcard || field === mixed),
    automaton: new Automaton(groupParticle('sequence', particles), fit),
    isEmpty: particles.length === 0,
    hasAll,
    prefilled: all.filter(({ many, elements }) => many || elements.some((element) => element.default !== undefined)),
    contained: all.filter(({ container }) => container),
  };
}

/** A declared element comes before a wildcard. */
function fit({ elements, wildcard }: Leaf, expanded: string): number {
  if (!wildcard) return elements.has(expanded) ? 2 : 0;
  return Number(allows(wildcard, splitName(expanded).namespace));
}

/** Whether an element that is declared with one type may have another, by `xsi:type`. */
export function mayHaveType({ type: declared, block }: Element, actual: Type): boolean {
  const blocked = declared instanceof ComplexType ? [...block, ...(declared.description.block ?? [])] : block;
  let type = actual;
  for (; type instanceof ComplexType && type !== declared; type = type.base) {
    if (blocked.includes(type.description.extends ? 'extension' : 'restriction')) return false;
  }
  if (type === declared) return true;
  if (!(type instanceof SimpleType) || blocked.includes('restriction')) return false;
  return declared === undefined || (declared instanceof SimpleType && type.derivesFrom(declared));
}

/** The element that an instance is written as, where its field, or a document, allows several. */
export function usualElement({ elements }: Field, type: ComplexType): Element | undefined {
  for (let next: Type = type; next instanceof ComplexType; next = next.base) {
    const found = elements.find((element) => element.type === next);
    if (found) return found;
  }
  return undefined;
}
