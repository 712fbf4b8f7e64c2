import { quote } from '../../../protocol/errors.ts';
import { mistake } from '../source.ts';
import { type FieldSyntax, MAX_FIXED_LENGTH, MAX_NESTING, type RecordSyntax } from '../syntax.ts';
import { literalOf } from './built-in.ts';
import type { Components } from './components.ts';
import { attribute, isTrue, requiredAttribute, type XsdNode } from './document.ts';
import { unsupported } from './supported.ts';
import type { Translated, Types } from './types.ts';

interface Occurs {
  min: number;
  max: number;
}

const ONCE: Occurs = { min: 1, max: 1 };

/** Turns one complex type into a record. */
export class RecordBuilder {
  readonly record: RecordSyntax;
  /** The fields that come from attributes. */
  readonly attributes = new Set<FieldSyntax>();
  private readonly components: Components;
  private readonly types: Types;
  private readonly groups = new Set<XsdNode>();

  constructor(node: XsdNode, name: string, components: Components, types: Types) {
    this.components = components;
    this.types = types;
    const isOfTopLevelElement = node.parent?.parent?.kind === 'schema';
    const comments = [...(isOfTopLevelElement ? (node.parent?.comments ?? []) : []), ...node.comments];
    this.record = { kind: 'record', name, at: node.at, earlierNames: [], fields: [], comments };
    for (const child of node.children) this.add(child, ONCE, 0);
  }

  private add(node: XsdNode, around: Occurs, depth: number): void {
    if (depth > MAX_NESTING) throw mistake(node.at, `Groups nest more than ${MAX_NESTING} deep`, 'Merge some of them.');
    const own = occursOf(node);
    if (own.max === 0) return;
    const occurs = { min: own.min * around.min, max: own.max * around.max };
    if (node.kind === 'element') this.addElement(node, occurs);
    else if (node.kind === 'attribute') this.addAttribute(node);
    else {
      if (node.kind === 'extension') this.extend(node);
      const holder = node.kind === 'group' || node.kind === 'attributeGroup' ? this.group(node.kind, node) : node;
      if (occurs.max > 1 && holder.children.length > 1) {
        const advice = 'Separate lists would lose which elements go together. Put them in an element, and repeat that.';
        throw unsupported(node, advice, `A repeated ${node.tag} of several elements`);
      }
      this.record.comments = this.record.comments.concat(node.comments);
      for (const child of holder.children) this.add(child, occurs, depth + 1);
    }
  }

  private group(kind: 'group' | 'attributeGroup', node: XsdNode): XsdNode {
    const group = this.components.find(kind, node);
    if (this.groups.has(group)) {
      const problem = `The group ${quote(requiredAttribute(group, 'name'))} is used twice in one type, or in itself`;
      throw mistake(node.at, problem, 'A class has each field once. Put one of the two uses in an element.');
    }
    this.groups.add(group);
    return group;
  }

  private extend(node: XsdNode): void {
    const base = this.types.of(node, 'base');
    if (base.builtIn === undefined && base.type.kind === 'named') this.record.base = base.type;
    else if (node.parent?.kind === 'simpleContent') this.addField('value', node, undefined, base);
    else if (base.builtIn !== 'anyType') {
      throw mistake(node.at, 'Complex content cannot extend a simple type', 'Use simpleContent.');
    }
  }

  private addElement(node: XsdNode, { min, max }: Occurs): void {
    const declaration = node.attributes.has('ref') ? this.components.find('element', node) : node;
    let { type, builtIn, unchecked } = this.types.of(declaration, 'type');
    // The default of an element is for one that is present and empty, so it says nothing about a list of them.
    const initial = max === 1 ? defaultOf([declaration], { type, builtIn, unchecked }) : undefined;
    if (isTrue(declaration, 'nillable')) type = { kind: 'nullable', of: type };
    if (max > 1) {
      const length = min === max && min <= MAX_FIXED_LENGTH ? min : undefined;
      type = { kind: 'array', of: type, length };
      if (length === undefined && min > 0) unchecked = [...unchecked, `minOccurs ${min}`];
      if (length === undefined && max < Infinity) unchecked = [...unchecked, `maxOccurs ${max}`];
    } else if (min === 0) type = { kind: 'optional', of: type };
    this.addField(requiredAttribute(declaration, 'name'), node, declaration, { type, unchecked }).initial = initial;
  }

  private addAttribute(node: XsdNode): void {
    const use = attribute(node, 'use') ?? 'optional';
    if (use === 'prohibited') return;
    if (use !== 'optional' && use !== 'required') {
      throw mistake(node.at, `Unknown use ${quote(use)}`, 'Write "required", "optional" or "prohibited".');
    }
    const isXmlOwn = this.components.namesXmlAttribute(node);
    const declaration = node.attributes.has('ref') && !isXmlOwn ? this.components.find('attribute', node) : node;
    const name = isXmlOwn
      ? requiredAttribute(node, 'ref').replace(/^[^:]*:/, '')
      : requiredAttribute(declaration, 'name');
    const translated: Translated = isXmlOwn
      ? { type: { kind: 'string' }, builtIn: 'token', unchecked: [] }
      : this.types.of(declaration, 'type');
    const field = this.addField(name, node, declaration, translated);
    field.initial = defaultOf([node, declaration], translated);
    if (use === 'optional' && !field.initial) field.type = { kind: 'optional', of: field.type };
    this.attributes.add(field);
  }

  private addField(
    name: string,
    node: XsdNode,
    declaration: XsdNode | undefined,
    { type, unchecked }: Translated,
  ): FieldSyntax {
    const nodes = declaration ? [...new Set([node, declaration])] : [];
    const fixed = nodes.flatMap(({ attributes }) =>
      attributes.has('fixed') ? [`fixed ${attributes.get('fixed')}`] : [],
    );
    const notes = [...unchecked, ...fixed];
    const comments = nodes.flatMap((each) => each.comments);
    if (notes.length > 0) comments.push(`Not checked: ${notes.join(', ')}`);
    const field = { name, at: node.at, type, comments };
    this.record.fields.push(field);
    return field;
  }
}

function defaultOf(nodes: XsdNode[], { type, builtIn = '' }: Translated): FieldSyntax['initial'] {
  for (const { attributes, at } of nodes) {
    const text = attributes.get('default') ?? attributes.get('fixed');
    if (text !== undefined) return literalOf(text, type, builtIn, at);
  }
  return undefined;
}

function occursOf(node: XsdNode): Occurs {
  const [min, max] = ['minOccurs', 'maxOccurs'].map((name) => {
    const text = attribute(node, name) ?? '1';
    if (text === 'unbounded' && name === 'maxOccurs') return Infinity;
    if (/^\+?\d{1,15}$/.test(text)) return Number(text);
    throw mistake(node.at, `${name} cannot be ${quote(text)}`, 'Write a whole number, or for maxOccurs "unbounded".');
  });
  if (min > max)
    throw mistake(node.at, `minOccurs is ${min}, but maxOccurs is ${max}`, 'Each is 1 unless it is given.');
  return { min, max };
}
