// Writes instances, or plain objects with the same fields, as a document, and refuses what would not be valid.

import { CablegramError, quote } from '../../../protocol/errors.ts';
import type { Limits } from '../../core/limits.ts';
import { keyStep } from '../../core/path.ts';
import type { Scalar } from '../scalars.ts';
import { ANY_NAME, detailKey, type Holder, ownEntry, SELF, type XmlElement } from './content.ts';
import { allows } from './description.ts';
import { alternatives, contentProblem, tag, undeclared, valueProblem } from './expectations.ts';
import { type AttributeText, Markup, type StartTag, type ValueText } from './markup.ts';
import { isLocalName, type Name, nameOf, splitName, XSI_NIL, XSI_TYPE } from './names.ts';
import { DocumentError } from './parser.ts';
import { readDocument } from './reader.ts';
import { undeclaredRoot } from './roots.ts';
import {
  type Attribute,
  ComplexType,
  type ContentState,
  type Element,
  type Field,
  mayHaveType,
  type Schema,
  type Structure,
  usualElement,
} from './schema.ts';
import { collapse, SimpleType } from './simple-type.ts';
import { formatValue, isSameValue, parseValue } from './simple-values.ts';
import { spell, unexpected } from './spelling.ts';

/** `prefixes` has the prefix to use for each namespace. */
export function writeDocument(value: unknown, schema: Schema, prefixes: Map<string, string>, limits: Limits): string {
  return new DocumentWriter(schema, prefixes, limits).write(value);
}

class DocumentWriter {
  private readonly schema: Schema;
  private readonly limits: Limits;
  private readonly markup: Markup;
  private readonly path: (string | number)[] = [];
  private readonly ids = new Set<string>();
  /** Whether something was written that only reading it can validate, such as a declared element under a wildcard. */
  private needsReading = false;

  constructor(schema: Schema, prefixes: Map<string, string>, limits: Limits) {
    this.schema = schema;
    this.limits = limits;
    this.markup = new Markup(prefixes, limits);
  }

  write(root: unknown): string {
    try {
      const { roots } = this.schema;
      if (!isHolder(root)) throw unexpected('the object of a root element', root);
      if (this.isNamedRoot(root)) this.writeNamedRoot(root);
      else
        this.writeElement(
          root,
          undeclaredRoot(root, this.schema) ?? this.elementFor(root, roots),
          undefined,
          roots,
          -1,
        );
    } catch (error) {
      if (!(error instanceof DocumentError)) throw error;
      throw new CablegramError(error.code, error.message, { path: this.path.map(keyStep).join('') });
    }
    const text = this.markup.finish();
    if (this.needsReading) this.read(text);
    return text;
  }

  private read(text: string): void {
    try {
      readDocument(text, this.schema, this.limits);
    } catch (error) {
      // The line would be that of a text which the user never sees.
      if (error instanceof CablegramError) error.message = error.message.replace(/^In line \d+, column \d+: /, '');
      throw error;
    }
  }

  private isNamedRoot(root: Holder): boolean {
    if (this.schema.typeOf(root) || root.$xml?.element || !Object.hasOwn(root, 'value')) return false;
    return root.name === ANY_NAME ? isHolder(root.value) : this.schema.roots.byLocalName.has(root.name as string);
  }

  private writeNamedRoot(root: Holder): void {
    if (root.name === ANY_NAME) {
      this.needsReading = true;
      this.writeNode(root.value, true);
    } else this.writeChild(root, this.namedElement(root, this.schema.roots));
  }

  private namedElement(child: unknown, field: Field): Element {
    if (!isHolder(child) || typeof child.name !== 'string')
      throw unexpected('an object with a name and a value', child);
    const namesakes = field.byLocalName.get(child.name) ?? [];
    const element = namesakes.find(({ namespace }) => (child.namespace ?? namespace) === namespace);
    if (element) return element;
    const names = [...field.byLocalName.keys(), ...(field.hasWildcard ? [ANY_NAME] : [])];
    throw new DocumentError(
      `Expected the name ${alternatives(names.map((name) => quote(name)))}, found ${quote(child.name)}`,
    );
  }

  /** Which of a field's elements a value is. */
  private elementFor(value: unknown, field: Field): Element {
    const { elements } = field;
    if (elements.length === 1) return elements[0];
    if (isHolder(value)) {
      const type = this.typeOf(value);
      const named = elements.find(({ expanded }) => expanded === value.$xml?.element);
      const hasKeys = ({ type }: Element) =>
        type instanceof ComplexType && strayKey(value, type.structure) === undefined;
      const fitting = named || type ? [] : elements.filter(hasKeys);
      const element = named ?? (type ? usualElement(field, type) : fitting.length === 1 ? fitting[0] : undefined);
      if (element) return element;
    }
    const names = alternatives(elements.map(tag)) || 'a global element, of which the schema has none';
    throw unexpected(`the class of ${names}, or the name of the element in $xml.element`, value);
  }

  /** The type that a value has by its class or, if it is a plain object, by what it says. */
  private typeOf(value: Holder): ComplexType | undefined {
    const name = value.$xml?.type;
    const type = this.schema.typeOf(value);
    if (type || name === undefined) return type;
    const named = this.schema.complexTypes.find(({ definition }) => definition.name === name);
    if (!named) throw unexpected('a type of the schema in $xml.type', name);
    return named;
  }

  private writeChild(child: Holder, element: Element): void {
    this.path.push('value');
    this.writeElement(child.value, element, child, { name: 'value' } as Field, -1);
    this.path.pop();
  }

  /** `holder` has the value in `field`, at `index` if that is a list. */
  private writeElement(
    value: unknown,
    element: Element,
    holder: Holder | undefined,
    field: Field,
    index: number,
  ): void {
    const { type } = element;
    this.needsReading ||=
      element.fixed !== undefined && (!type || (type instanceof ComplexType && !type.structure.text));
    if (value !== null && type instanceof ComplexType) this.writeInstance(value, element, type);
    else if (!type && isHolder(value) && 'children' in value) {
      this.writeNode({ ...value, name: element.local, namespace: element.namespace }, true);
    } else this.writeSimple(value, element, holder, field, index);
  }

  private writeSimple(value: unknown, element: Element, holder: Holder | undefined, field: Field, index: number): void {
    const { type } = element;
    const details = holder?.$xml;
    const key = details ? detailKey(field.name, index) : '';
    const start = this.startTag(element, ownEntry(details?.attributes, key));
    if (this.path.length === 1) start.prefixes = details?.prefixes;
    if (value === null) {
      if (!element.nillable) throw unexpected(`a value, because ${tag(element)} is not nillable`, value);
      start.attributes = start.attributes.filter(({ name }) => name.expanded !== XSI_NIL);
      start.attributes.push({ name: splitName(XSI_NIL), text: 'true', hasNames: false });
      this.needsReading ||= type instanceof ComplexType;
    } else if (type || value !== '') {
      const simple = (type ?? this.schema.type('xs:anySimpleType')) as SimpleType;
      const given = index < 0 ? uncontained(value, field) : value;
      const text = spell(given, simple, field.as ?? simple.scalar, element, ownEntry(details?.text, key));
      start.value = valueText(text, simple.hasNames ? simple : (this.namesType(start) ?? simple));
    }
    this.markup.start(start, false);
    this.markup.end();
  }

  private namesType({ attributes }: StartTag): SimpleType | undefined {
    const named = attributes.find(({ name }) => name.expanded === XSI_TYPE);
    const type = named && this.schema.namedType(splitName(named.text));
    return type instanceof SimpleType ? type : undefined;
  }

  /** `kept` has the attributes that a document gave the element, and no field holds. */
  private startTag(element: Element, kept: unknown): StartTag {
    const attributes = kept === undefined ? [] : attributesOf(kept);
    const { type } = element;
    for (const attribute of attributes) {
      const { expanded } = attribute.name;
      attribute.hasNames ||=
        type instanceof ComplexType && type.structure.attributes.get(expanded)?.type.hasNames === true;
      this.needsReading ||= !/}(?:s|noNamespaceS)chemaLocation$/.test(expanded);
    }
    return { name: element, attributes, prefixes: undefined, value: undefined, isDefault: this.path.length === 0 };
  }

  private writeInstance(value: unknown, element: Element, declared: ComplexType): void {
    const expected = () => `an instance of ${quote(declared.definition.name)}`;
    if (!isHolder(value)) throw unexpected(expected(), value);
    const type = this.typeOf(value) ?? declared;
    const { structure, description } = type;
    if (type !== declared && (type.name.startsWith('#') || !mayHaveType(element, type)))
      throw unexpected(expected(), value);
    if (description.abstract)
      throw unexpected(`a type that derives from the abstract ${quote(type.definition.name)}`, value);
    const stray = this.schema.typeOf(value) ? undefined : strayKey(value, structure);
    if (stray !== undefined) {
      const known = alternatives([...structure.fields.keys()].map((name) => quote(name)));
      throw new DocumentError(`Expected ${known ? `the field ${known}` : 'no field'}, found ${quote(stray)}`);
    }

    const details = value.$xml;
    const start = this.startTag(element, ownEntry(details?.attributes, SELF));
    start.prefixes = details?.prefixes;
    if (start.isDefault) start.isDefault = !structure.content.some(({ elements }) => elements[0]?.namespace === '');
    if (type !== declared || start.attributes.some(({ name }) => name.expanded === XSI_TYPE)) {
      start.attributes = start.attributes.filter(({ name }) => name.expanded !== XSI_TYPE);
      const text = this.schema.expand(type.name).expanded;
      if (!type.name.startsWith('#')) start.attributes.push({ name: splitName(XSI_TYPE), text, hasNames: true });
    }
    this.addAttributes(value, structure, start.attributes);
    if (structure.text) {
      const { type: simple, field } = structure.text;
      this.path.push(field.name);
      const kept = ownEntry(details?.text, field.name);
      const text = spell(
        uncontained(fieldOf(value, field.name), field),
        simple,
        field.as ?? simple.scalar,
        element,
        kept,
      );
      start.value = valueText(text, simple);
    }
    this.markup.start(start, !structure.text && !structure.mixed);
    if (structure.text) this.path.pop();
    else this.writeContent(value, structure);
    this.markup.end();
  }

  private addAttributes(holder: Holder, { attributes, anyAttribute }: Structure, written: AttributeText[]): void {
    for (const attribute of attributes.values()) {
      const { field, type, required } = attribute;
      const value = uncontained(fieldOf(holder, field.name), field);
      if (value === undefined && !required) continue;
      this.path.push(field.name);
      const scalar = field.as ?? type.scalar;
      const kept = ownEntry(holder.$xml?.text, field.name);
      const given = required || kept !== undefined ? undefined : attribute.default;
      if (given === undefined || !isDefault(value, given, type, scalar)) {
        const text = spell(value, type, scalar, { fixed: attribute.fixed }, kept ?? dateDefault(attribute));
        if (type.isId && this.ids.has(text))
          throw new DocumentError(`Expected a unique ID, found ${quote(text)} again`);
        if (type.isId) this.ids.add(text);
        written.push(
          type.hasNames ? { name: attribute, ...valueText(text, type) } : { name: attribute, text, hasNames: false },
        );
      }
      this.path.pop();
    }
    const others = anyAttribute && fieldOf(holder, anyAttribute.field);
    if (!anyAttribute || others === undefined) return;
    this.path.push(anyAttribute.field);
    for (const attribute of attributesOf(others)) {
      const { name } = attribute;
      if (!allows(anyAttribute, name.namespace) || attributes.has(name.expanded)) {
        throw new DocumentError(`Expected an attribute that the wildcard allows, found ${quote(name.expanded, 200)}`);
      }
      const isDeclared = this.schema.attribute(name.expanded) !== undefined;
      if (anyAttribute.process === 'strict' && !isDeclared) throw new DocumentError(undeclared('attribute', name));
      this.needsReading ||= isDeclared || name.namespace === splitName(XSI_TYPE).namespace;
      written.push(attribute);
    }
    this.path.pop();
  }

  private writeContent(holder: Holder, structure: Structure): void {
    let state = structure.automaton.start;
    for (const field of inOrder(structure, holder.$xml?.order)) {
      const value = fieldOf(holder, field.name);
      if (value === undefined) continue;
      this.path.push(field.name);
      if (!field.many) state = this.writeItem(value, holder, field, -1, structure, state);
      else {
        const items = uncontained(value, field);
        if (!Array.isArray(items)) throw unexpected('an array', value);
        for (let index = 0; index < items.length; index++) {
          this.path.push(index);
          state = this.writeItem(items[index], holder, field, index, structure, state);
          this.path.pop();
        }
      }
      this.path.pop();
    }
    if (!state.accepts) throw new DocumentError(contentProblem(structure, state));
  }

  private writeItem(
    item: unknown,
    holder: Holder,
    field: Field,
    index: number,
    structure: Structure,
    state: ContentState,
  ): ContentState {
    if (field === structure.mixed && typeof item === 'string') {
      this.markup.text(item);
      return state;
    }
    const isWildcard = field.hasWildcard && (!field.named || (isHolder(item) && item.name === ANY_NAME));
    const node = isWildcard ? checkedNode(field.named ? (item as Holder).value : item) : undefined;
    const name = node
      ? nameOf(node.namespace, node.name)
      : field.named
        ? this.namedElement(item, field)
        : this.elementFor(item, field);
    const step = structure.automaton.step(state, name.expanded);
    if (!step) throw new DocumentError(contentProblem(structure, state, name));

    const { wildcard, elements } = step.leaf;
    const element = elements.get(name.expanded) ?? (name as Element);
    if (node) {
      const isKnown = this.schema.element(name.expanded) || Object.hasOwn(node.attributes, XSI_TYPE);
      if (wildcard?.process === 'strict' && !isKnown) throw new DocumentError(undeclared('element', name));
      this.needsReading ||= !wildcard;
      this.writeNode(node, wildcard?.process !== 'skip');
    } else if (field.named) this.writeChild(item as Holder, element);
    else this.writeElement(item, element, holder, field, index);
    return step.state;
  }

  private writeNode(value: unknown, isValidated: boolean): void {
    const { name: local, namespace, attributes: given, children, prefixes } = checkedNode(value);
    const name = nameOf(namespace, local);
    const attributes = attributesOf(given);
    const isDeclared = ({ name }: AttributeText) => name.expanded === XSI_TYPE || this.schema.attribute(name.expanded);
    if (isValidated && (this.schema.element(name.expanded) || attributes.some(isDeclared))) this.needsReading = true;
    this.markup.start({ name, attributes, prefixes, value: undefined, isDefault: false }, false);
    for (let index = 0; index < children.length; index++) {
      const child = children[index];
      this.path.push('children', index);
      if (typeof child === 'string') this.markup.text(child);
      else this.writeNode(child, isValidated);
      this.path.length -= 2;
    }
    this.markup.end();
  }
}

function valueText(text: string, type: SimpleType): ValueText {
  if (!type.hasNamePattern) return { text, hasNames: type.hasNames };
  return {
    text,
    hasNames: true,
    problem: (written) => valueProblem(type.normalize(text), type, {}, collapse(written)),
  };
}

function isHolder(value: unknown): value is Holder {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A plain object inherits `constructor` and `__proto__`, which may also be the names of fields. */
function fieldOf(holder: Holder, name: string): unknown {
  const value = holder[name];
  return (typeof value === 'function' || name === '__proto__') && !Object.hasOwn(holder, name) ? undefined : value;
}

/** A key of a plain object that no field has, and whose value would be lost. */
function strayKey(value: Holder, { fields }: Structure): string | undefined {
  return Object.keys(value).find((key) => key !== '$xml' && !fields.has(key) && value[key] !== undefined);
}

/** The items of a container that a bindings file chose, as an array. Any other value stays. */
function uncontained(value: unknown, { container }: Field): unknown {
  const isContainer = container && (ArrayBuffer.isView(value) || value instanceof Set || value instanceof Map);
  return isContainer ? [...(value as Set<unknown>).values()] : value;
}

/** JSON has a Date or a bigint as its text. */
function isDefault(value: unknown, text: string, type: SimpleType, scalar: Scalar): boolean {
  const given = parseValue(type.normalize(text), type, scalar);
  return isSameValue(given, value) || (typeof value === 'string' && formatValue(given, type, text) === value);
}

/** The default of a date stands for its old text, since its zone says which day a changed value is. */
function dateDefault({ type, default: text }: Attribute): string | undefined {
  return (type.item ?? type).primitive.name === 'date' ? text : undefined;
}

function inOrder({ content, hasAll }: Structure, order: unknown): Iterable<Field> {
  if (!hasAll || !Array.isArray(order)) return content;
  return new Set([...order.flatMap((name) => content.filter((field) => field.name === name)), ...content]);
}

function checkedNode(value: unknown): XmlElement {
  if (!isHolder(value)) throw unexpected('an XmlElement', value);
  const { name, namespace = '', attributes = {}, children = [], prefixes } = value;
  if (typeof name !== 'string' || !isLocalName(name))
    throw unexpected('the name of an element, without a prefix', name);
  if (typeof namespace !== 'string') throw unexpected('a namespace', namespace);
  if (!Array.isArray(children)) throw unexpected('an array of children', children);
  if (!isHolder(attributes)) throw unexpected('an object of attributes', attributes);
  return { name, namespace, attributes, children, prefixes } as XmlElement;
}

function attributesOf(attributes: unknown): AttributeText[] {
  if (!isHolder(attributes)) throw unexpected('an object of attributes', attributes);
  return Object.entries(attributes).map(([key, text]) => {
    const name: Name = splitName(key);
    if (!isLocalName(name.local) || key === 'xmlns' || key.startsWith('{}')) {
      throw unexpected('the name of an attribute, as name or {namespace}name', key);
    }
    if (typeof text !== 'string') throw unexpected(`a string for the attribute ${quote(key)}`, text);
    return { name, text, hasNames: key === XSI_TYPE };
  });
}
