// Turns each complex type into a record, and into the description that ties its fields to elements and attributes.

import { quote } from '../../../protocol/errors.ts';
import type { ComplexTypeDescription, FieldDescription, ValueConstraint, Wildcard } from '../documents/description.ts';
import { UniqueNames } from '../names.ts';
import { mistake } from '../source.ts';
import { type FieldSyntax, MAX_FIXED_LENGTH, MAX_NESTING, type RecordSyntax, type TypeSyntax } from '../syntax.ts';
import { type AttributeUse, attributesOf } from './attributes.ts';
import type { Components } from './components.ts';
import { blockedDerivations, type Declarations, derivationOf, hasParticles, isComplex } from './declarations.ts';
import { isTopLevel, isTrue, requiredAttribute, type XsdNode } from './document.ts';
import { type ContentModels, leavesOf, type Particle, type Slot } from './particles.ts';
import type { Simple, SimpleTypes } from './simple-types.ts';
import type { TypeNames } from './type-names.ts';
import { unite } from './wildcards.ts';

/** The parts of one translation. */
export interface Translation {
  components: Components;
  names: TypeNames;
  simpleTypes: SimpleTypes;
  declarations: Declarations;
  contentModels: ContentModels;
}

export class Records {
  private readonly translation: Translation;
  private readonly done = new Map<XsdNode, RecordBuilder>();
  private readonly underWay = new Set<XsdNode>();

  constructor(translation: Translation) {
    this.translation = translation;
  }

  of(node: XsdNode): RecordBuilder {
    const known = this.done.get(node);
    if (known) return known;
    if (this.underWay.has(node) || this.underWay.size >= MAX_NESTING) {
      const name = quote(this.translation.names.declared(node));
      throw mistake(node.at, `${name} extends itself, or has ${MAX_NESTING} bases or more`, 'Remove one of the bases.');
    }
    this.underWay.add(node);
    const derivation = derivationOf(node);
    const base = derivation && this.translation.components.type(derivation, requiredAttribute(derivation, 'base'));
    const builder = new RecordBuilder(node, isComplex(base) ? this.of(base) : base, this.translation);
    this.underWay.delete(node);
    this.done.set(node, builder);
    return builder;
  }
}

const XML_ELEMENT: TypeSyntax = { kind: 'xml', name: 'XmlElement' };

/** The field of mixed content, and what that may hold in any type which inherits it. */
interface Mixed {
  field: string;
  options: TypeSyntax[];
}

/** An extension is a subclass. A restriction is a class of its own, with just the fields that it allows. */
class RecordBuilder {
  readonly record: RecordSyntax;
  /** The defaults of its fields. They become values once a bindings file has had its say on the types. */
  readonly defaults: { field: FieldSyntax; description: FieldDescription; text: string; type: string }[] = [];
  private readonly description: ComplexTypeDescription;
  private readonly translation: Translation;
  private readonly node: XsdNode;
  /** The type that it extends. */
  private readonly parent: RecordBuilder | undefined;
  private readonly fieldNames: string[];
  private readonly unique: UniqueNames;
  // These include what it inherits.
  private attributes = new Map<string, AttributeUse>();
  private anyAttribute: ComplexTypeDescription['anyAttribute'];
  private text: Simple | undefined;
  private mixed: Mixed | undefined;

  constructor(node: XsdNode, base: RecordBuilder | XsdNode | string | undefined, translation: Translation) {
    const { names, declarations } = translation;
    const derivation = derivationOf(node);
    const holder = derivation ?? node;
    const isExtension = derivation?.kind === 'extension';
    const baseName =
      base instanceof RecordBuilder
        ? declarations.describedType(base.node, node)
        : base && declarations.describedType(base, node);
    this.translation = translation;
    this.node = node;
    this.parent = isExtension && base instanceof RecordBuilder ? base : undefined;
    this.fieldNames = [...(this.parent?.fieldNames ?? [])];
    this.unique = new UniqueNames(this.fieldNames);
    this.text = this.parent?.text;
    this.mixed = this.parent?.mixed;
    this.description = {
      name: names.described(node),
      [isExtension ? 'extends' : 'restricts']: baseName === 'xs:anyType' ? undefined : baseName,
      abstract: isTrue(node, 'abstract') || undefined,
      block: blockedDerivations(node),
    };
    const owner = node.parent && node.parent.kind === 'element' && isTopLevel(node.parent) ? [node.parent] : [];
    this.record = {
      kind: 'record',
      name: names.declared(node),
      at: node.at,
      base: this.parent && { name: this.parent.record.name, at: holder.at },
      earlierNames: [],
      fields: [],
      comments: [...owner, node, ...(derivation?.parent ? [derivation.parent, derivation] : [])].flatMap(
        (each) => each.comments,
      ),
      xml: this.description,
    };

    // Elements of its own, or of an extension, would clash with the wildcard of `anyType`, and so take its place.
    const isOpen =
      isExtension &&
      base === 'anyType' &&
      derivation.parent?.kind === 'complexContent' &&
      !declarations.hasElements(node);
    if (derivation?.parent?.kind === 'simpleContent')
      this.addText(derivation, base as RecordBuilder | XsdNode | string);
    else if (base !== undefined && base !== 'anyType' && !(base instanceof RecordBuilder)) {
      throw mistake(holder.at, 'Complex content cannot derive from a simple type', 'Use simpleContent.');
    } else if (!isOpen) this.addContent(holder);
    this.addAttributes(holder, base instanceof RecordBuilder ? base : undefined);
    if (isOpen) this.addAnyType(holder);
  }

  /** What a type inherits from `anyType`. It comes last, so that the type's own attributes keep their names. */
  private addAnyType(holder: XsdNode): void {
    const { field, options } = this.addMixedField(holder);
    options.push({ kind: 'child', name: '*', of: XML_ELEMENT });
    this.description.content = { any: { process: 'lax' }, min: 0, max: -1, field };
    this.addAnyAttribute({ process: 'lax' }, holder);
  }

  private addMixedField(holder: XsdNode): Mixed {
    const { field, options }: Mixed = { field: this.unique.take('content'), options: [{ kind: 'string' }] };
    const of: TypeSyntax = { kind: 'union', options, alias: this.translation.names.alias(this.record.name) };
    this.addField(field, { kind: 'array', of }, holder, [], [], { many: true, named: true });
    this.description.mixed = field;
    this.mixed = { field, options };
    return this.mixed;
  }

  private addText(derivation: XsdNode, base: RecordBuilder | XsdNode | string): void {
    if (this.parent) return;
    const { simpleTypes } = this.translation;
    const nested = derivation.children.find(({ kind }) => kind === 'simpleType');
    const inherited =
      base instanceof RecordBuilder
        ? (base.text ?? simpleTypes.of('string', derivation))
        : simpleTypes.of(base, derivation);
    const given = nested ? simpleTypes.of(nested, derivation) : inherited;
    this.text = derivation.kind === 'restriction' ? simpleTypes.restrict(given, derivation, derivation) : given;
    this.addTextField(this.text);
  }

  private addTextField({ name, type, notes }: Simple): void {
    this.description.text = {
      type: name,
      field: this.addField(this.unique.take('value'), type, this.node, [], notes).name,
    };
  }

  private addContent(holder: XsdNode): void {
    const { contentModels, declarations, simpleTypes } = this.translation;
    const particle = contentModels.of(holder);
    const isMixed = isTrue(
      holder.parent?.attributes.has('mixed') && holder !== this.node ? holder.parent : this.node,
      'mixed',
    );
    if (isMixed && !this.mixed && !this.text) {
      if (!particle && !this.parent && !declarations.isExtended(this.node)) {
        this.addTextField(simpleTypes.of('string', holder));
        return;
      }
      this.addMixedField(holder);
    }
    // Blanks are allowed where elements are declared, even if none of them can occur.
    if (hasParticles(holder)) this.description.content = { kind: 'sequence', of: [] };
    if (!particle) return;
    this.record.comments.push(...groupComments(particle));
    if (this.mixed) {
      particle.field = this.mixed.field;
      for (const option of this.childrenOf([particle])) this.mixed.options.push(option);
    } else this.addSlots(contentModels.slotsOf(particle));
    this.description.content = contentModels.describe(particle);
  }

  /** Elements choose their names first, so that one called `content` or `any` keeps its name. */
  private addSlots(slots: Slot[]): void {
    const elementOf = ({ key, particles }: Slot) => (key === undefined ? undefined : particles[0].declaration);
    const chosen = slots.map((slot) => {
      const element = elementOf(slot);
      return element && this.unique.take(requiredAttribute(element, 'name'));
    });
    for (const [i, slot] of slots.entries()) {
      const name = chosen[i] ?? this.unique.take(slot.key === undefined ? 'content' : 'any');
      for (const particle of slot.particles) particle.field = name;
      // In `a?, b?, a`, which the standard forbids, a lone `a` goes to the first of the two fields.
      const isShadowed = slots.slice(0, i).some(({ key, min, max }) => key && key === slot.key && min < max);
      this.addSlot(isShadowed ? { ...slot, min: 0 } : slot, name, elementOf(slot));
    }
  }

  private addSlot({ key, particles, min, max, isAlternative }: Slot, name: string, element: XsdNode | undefined): void {
    const { declarations, names } = this.translation;
    const [{ node }] = particles;
    const held = element ? this.heldBy(element) : key === undefined ? undefined : { type: XML_ELEMENT, notes: [] };
    let type: TypeSyntax = held?.type ?? {
      kind: 'union',
      options: this.childrenOf(particles),
      alias: names.alias(this.record.name),
    };
    const notes = [...(held?.notes ?? [])];
    const hasZero = held !== undefined && element !== undefined;
    if (max > 1) {
      const length = hasZero && min === max && min <= MAX_FIXED_LENGTH ? min : undefined;
      type = { kind: 'array', of: type, length };
      if (length === undefined && min > 0) notes.push(`minOccurs ${min}`);
      if (length === undefined && max < Infinity) notes.push(`maxOccurs ${max}`);
    } else if (min === 0 || !hasZero) type = { kind: 'optional', of: type };
    if (isAlternative) notes.push('part of a choice');

    const sources = element ? [node, element] : key === undefined ? [] : [node];
    const description = this.addField(name, type, node, sources, notes, {
      many: max > 1 || undefined,
      named: held ? undefined : true,
    });
    // The default of an element is for one that is present and empty, so it says nothing about a list or a choice.
    if (!element || !held || max > 1 || isAlternative || isComplex(declarations.typeOf(element))) return;
    const declared = declarations.describeElement(element);
    if (!declared.substitutes) this.addDefault(description, declared, declared.type);
  }

  /** What the field of an element holds; `undefined` if substitutes that no class tells apart need their names. */
  private heldBy(element: XsdNode): Pick<Simple, 'type' | 'notes'> | undefined {
    const { declarations, contentModels } = this.translation;
    if (declarations.substitutesOf(element).length === 0) return declarations.valueOf(element);
    const elements = contentModels.elementsOf(element);
    const types = elements.map((each) => declarations.typeOf(each));
    if (!types.every(isComplex) || new Set(types).size < types.length) return undefined;
    if (elements.some((each) => isTrue(each, 'nillable'))) return undefined;
    const head = declarations.typeOf(element);
    const classes = (isComplex(head) ? [head] : types).map((type) => declarations.classesOf(type));
    return { type: declarations.unionOf(classes, requiredAttribute(element, 'name')), notes: [] };
  }

  /** The elements of these particles, each with its name. */
  private childrenOf(particles: Particle[]): TypeSyntax[] {
    const { declarations, contentModels } = this.translation;
    const leaves = particles.flatMap(leavesOf);
    const elements = new Set(
      leaves.flatMap(({ declaration }) => (declaration ? contentModels.elementsOf(declaration) : [])),
    );
    const children = [...elements].map((element): TypeSyntax => {
      return { kind: 'child', name: requiredAttribute(element, 'name'), of: declarations.valueOf(element).type };
    });
    return leaves.every(({ declaration }) => declaration)
      ? children
      : [...children, { kind: 'child', name: '*', of: XML_ELEMENT }];
  }

  private addAttributes(holder: XsdNode, base: RecordBuilder | undefined): void {
    const { components, declarations } = this.translation;
    const { uses, wildcard } = attributesOf(holder, components);
    const inherited = base?.attributes ?? [];
    this.attributes = new Map(this.parent ? [...uses, ...inherited] : [...inherited, ...uses]);
    for (const [name, { node, declaration, use }] of this.attributes) {
      if (use === 'prohibited') this.attributes.delete(name);
      if (use === 'prohibited' || this.parent?.attributes.has(name)) continue;
      const { name: typeName, type, notes } = declarations.attributeType(declaration);
      const constraint = declarations.constraintOf([node, declaration], typeName);
      const isOptional = use === 'optional' && Object.keys(constraint).length === 0;
      // XML lets an attribute have the name of an element; a class does not.
      const local = requiredAttribute(declaration, 'name');
      const fieldName = this.unique.take(local, `${local}_attribute`);
      const field = this.addField(
        fieldName,
        isOptional ? { kind: 'optional', of: type } : type,
        node,
        [node, declaration],
        notes,
      );
      this.addDefault(field, constraint, typeName);
      this.description.attributes ??= [];
      this.description.attributes.push({
        name,
        type: typeName,
        required: use === 'required' || undefined,
        ...constraint,
        field: fieldName,
      });
    }

    this.anyAttribute = this.parent?.anyAttribute;
    if (wildcard) this.addAnyAttribute(wildcard, holder);
  }

  private addAnyAttribute(wildcard: Wildcard, holder: XsdNode): void {
    const type: TypeSyntax = { kind: 'optional', of: { kind: 'xml', name: 'XmlAttributes' } };
    const field =
      this.anyAttribute?.field ?? this.addField(this.unique.take('anyAttribute'), type, holder, [], []).name;
    this.anyAttribute = { ...(this.anyAttribute ? unite(wildcard, this.anyAttribute) : wildcard), field };
    this.description.anyAttribute = this.anyAttribute;
  }

  /** `sources` are the nodes whose documentation and fixed value it has. */
  private addField(
    name: string,
    type: TypeSyntax,
    { at }: XsdNode,
    sources: XsdNode[],
    notes: string[],
    shape?: Omit<FieldDescription, 'name'>,
  ): FieldDescription {
    const nodes = [...new Set(sources)];
    const fixed = nodes.flatMap(({ attributes }) =>
      attributes.has('fixed') ? `fixed ${attributes.get('fixed')}` : [],
    );
    const comments = nodes.flatMap((each) => each.comments);
    if (notes.length + fixed.length > 0) comments.push(`In XML: ${[...notes, ...fixed].join(', ')}`);
    const description = { name, ...shape };
    this.record.fields.push({ name, at, type, comments });
    this.fieldNames.push(name);
    this.description.fields ??= [];
    this.description.fields.push(description);
    return description;
  }

  /** For the field that was added last. */
  private addDefault(description: FieldDescription, constraint: ValueConstraint, type: string): void {
    const text = constraint.default ?? constraint.fixed;
    if (text !== undefined)
      this.defaults.push({ field: this.record.fields.at(-1) as FieldSyntax, description, text, type });
  }
}

/** The comments on the groups that a type has in itself. Those inside a named group would repeat in every user. */
function groupComments({ node, declaration, items }: Particle): string[] {
  if (!['sequence', 'choice', 'all', 'group'].includes(node.kind)) return [];
  return [...node.comments, ...(declaration ? [] : items.flatMap(groupComments))];
}
