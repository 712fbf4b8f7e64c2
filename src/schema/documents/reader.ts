// Reads a document into instances, and validates it on the way.

import { quote } from '../../../protocol/errors.ts';
import { Budget } from '../../core/budget.ts';
import { Memory } from '../../core/costs.ts';
import { type Limits, overLimit } from '../../core/limits.ts';
import { isBlank, unshared } from '../../formats/xml/strings.ts';
import { ANY_NAME, detailKey, detailsOf, type Holder, SELF, type XmlAttributes, type XmlElement } from './content.ts';
import { allows, type ValueConstraint, type Wildcard } from './description.ts';
import { alternatives, contentProblem, tag, undeclared, unexpectedElement, valueProblem } from './expectations.ts';
import { beginInstance, finishInstance, setField } from './instances.ts';
import { type Name, resolveName, XSI_NAMESPACE, XSI_NIL, XSI_TYPE } from './names.ts';
import { type Attribute, DocumentError, type Handler, parseDocument, type Scope } from './parser.ts';
import { impliedElement } from './roots.ts';
import {
  ComplexType,
  type ContentState,
  type Attribute as DeclaredAttribute,
  type Element,
  type Field,
  mayHaveType,
  type Schema,
  type Structure,
  type Type,
  usualElement,
} from './schema.ts';
import { collapse, SimpleType } from './simple-type.ts';
import { HOLDS, isSameValue, isUsualText, parseValue } from './simple-values.ts';

/** Bytes of memory, for the budget: of an object without its fields, of a field, and of an item of a list type. */
const OBJECT_COST = Memory.Heavy + Memory.Small;
const FIELD_COST = 2 * Memory.Element;
const ITEM_COST = Memory.Member;

const XSI_ATTRIBUTES = ['type', 'nil', 'schemaLocation', 'noNamespaceSchemaLocation'];
/** What may be the prefix of a qualified name in a text. */
const MENTION = /(?<![\p{L}\p{N}_.-])[\p{L}_][\p{L}\p{N}_.-]*(?=:[\p{L}_*])/gu;

/** An open element. */
class Frame {
  /** Absent for one that a wildcard allows and the schema does not declare. */
  element: Element | undefined = undefined;
  type: Type = undefined;
  /** Where its parent keeps it. */
  field: Field | undefined = undefined;
  /** Of a complex type: the instance, and how far its content has come. */
  structure: Structure | undefined = undefined;
  target: Holder | undefined = undefined;
  state: ContentState | undefined = undefined;
  order: Field[] | undefined = undefined;
  /** Set for all that lies under a wildcard or `anyType`. Instances are then made only to validate it. */
  node: XmlElement | undefined = undefined;
  /** Whether a wildcard allowed it, rather than a declaration. */
  isWildcard = false;
  isValidated = true;
  isNil = false;
  /** The attributes that no field holds. */
  extras: XmlAttributes | undefined = undefined;
  /** The text since its last child. */
  text = '';
  readonly scope: Scope;

  constructor(scope: Scope) {
    this.scope = scope;
  }
}

export function readDocument(text: string, schema: Schema, limits: Limits): unknown {
  const reader = new DocumentReader(schema, limits);
  parseDocument(text, reader);
  return reader.result;
}

class DocumentReader implements Handler {
  result: unknown;
  private readonly schema: Schema;
  private readonly limits: Limits;
  private readonly budget: Budget;
  private readonly frames: Frame[] = [];
  private readonly ids = new Set<string>();
  private objects = 0;

  constructor(schema: Schema, limits: Limits) {
    this.schema = schema;
    this.limits = limits;
    this.budget = new Budget(limits);
  }

  open(name: Name, attributes: Attribute[], scope: Scope): void {
    const parent = this.frames.at(-1);
    const frame = new Frame(scope);
    let process: Wildcard['process'] | undefined;
    if (parent) process = this.admit(parent, frame, name);
    else process = this.admitRoot(frame, name, attributes);
    this.frames.push(frame);

    frame.isWildcard = process !== undefined;
    frame.isValidated = process !== 'skip';
    if (process && frame.isValidated) {
      frame.element = this.schema.element(name.expanded);
      if (frame.element?.abstract) throw new DocumentError(`Expected a substitute for ${tag(name)}, which is abstract`);
    }
    frame.type = frame.element?.type;
    if (frame.isValidated && attributes.length > 0) this.readInstanceAttributes(frame, attributes);
    if (process === 'strict' && !frame.element && !frame.extras?.[XSI_TYPE]) {
      throw new DocumentError(undeclared('element', name));
    }
    const { type, element } = frame;
    if (frame.isWildcard || parent?.node || !element?.type) this.beginNode(frame, name, attributes, parent);
    if (!frame.isValidated) return;

    if (type instanceof ComplexType) {
      if (type.description.abstract) {
        throw new DocumentError(`Expected xsi:type, because the type ${quote(type.definition.name)} is abstract`);
      }
      frame.structure = type.structure;
      frame.state = frame.structure.automaton.start;
      frame.target = beginInstance(type);
      this.count(frame.structure.fields.size);
    }
    if (attributes.length > 0 || frame.structure) this.readAttributes(frame, attributes);
  }

  text(text: string): void {
    const frame = this.frames[this.frames.length - 1];
    const { structure, node } = frame;
    if (frame.isNil && text !== '') throw new DocumentError('Expected no content, because of xsi:nil');
    if (structure && !structure.text && !structure.mixed) {
      const { isEmpty } = structure;
      if (isEmpty ? text !== '' : !isBlank(text)) {
        throw new DocumentError(
          `Expected ${isEmpty ? 'no content' : 'elements'}, found the text ${quote(text.trim() || text, 40)}`,
        );
      }
      if (!node) return;
    }
    frame.text += text;
  }

  close(): void {
    const frame = this.frames[this.frames.length - 1];
    const parent = this.frames.at(-2);
    const { structure, target, node, element, text } = frame;
    if (element?.fixed !== undefined && (!frame.type || structure?.mixed)) {
      this.checkedText(frame, text, this.schema.type('xs:string') as SimpleType, element);
    }
    this.flushText(frame);
    if (structure && target && !frame.isNil) this.finishContent(frame, structure, target, text);
    if (node && frame.type instanceof SimpleType && !frame.isNil) this.checkedText(frame, text, frame.type, element);

    if (!parent?.node || parent.structure) {
      const field = frame.field ?? this.schema.roots;
      const holder = parent?.target;
      const isNamed = holder ? field.named : !(element?.type instanceof ComplexType) || frame.isNil;
      if (holder && !isNamed) this.store(frame, text, holder, field, parent);
      else if (!isNamed) this.result = this.instanceOf(frame, field);
      else {
        const child = this.childOf(frame, field);
        this.store(frame, text, child, VALUE, parent);
        if (holder) put(holder, field, child);
        else this.result = child;
      }
    }
    this.frames.pop();
  }

  /** A root needs no declaration if it has `xsi:type`. Unless that type is a complex one, it is read as a wildcard's. */
  private admitRoot(frame: Frame, name: Name, attributes: Attribute[]): 'strict' | undefined {
    frame.element = this.schema.element(name.expanded);
    if (frame.element?.abstract) throw new DocumentError(unexpectedElement(name, []));
    if (frame.element) return undefined;
    const written = attributes.find((attribute) => attribute.name.expanded === XSI_TYPE);
    const named = written && resolveName(collapse(written.value), frame.scope);
    const type = named ? this.schema.namedType(named) : null;
    if (type === null) throw new DocumentError(unexpectedElement(name, this.schema.roots.elements));
    if (!(type instanceof ComplexType)) return 'strict';
    frame.element = impliedElement(name, type);
    return undefined;
  }

  /** Finds the place of a child in its parent's content. For one that a wildcard allows, it says how to validate it. */
  private admit(parent: Frame, frame: Frame, name: Name): Wildcard['process'] | undefined {
    const { structure, state } = parent;
    if (parent.isNil) throw new DocumentError(`Expected no content, because of xsi:nil, found ${tag(name)}`);
    if (parent.type instanceof SimpleType || structure?.text)
      throw new DocumentError(`Expected text, found ${tag(name)}`);
    if (parent.text !== '') this.flushText(parent);
    if (!structure || !state) return parent.isValidated ? 'lax' : 'skip';

    const step = structure.automaton.step(state, name.expanded);
    if (!step) throw new DocumentError(contentProblem(structure, state, name));
    const { field, elements, wildcard } = step.leaf;
    parent.state = step.state;
    frame.field = field;
    frame.element = elements.get(name.expanded);
    if (structure.hasAll && parent.order?.at(-1) !== field) {
      parent.order ??= [];
      parent.order.push(field);
    }
    return wildcard?.process;
  }

  /** Reads those of the namespace `xsi`. */
  private readInstanceAttributes(frame: Frame, attributes: Attribute[]): void {
    const { element, scope } = frame;
    for (const { name, value } of attributes) {
      if (!isInstanceAttribute(name)) continue;
      let text = unshared(collapse(value));
      if (name.expanded === XSI_TYPE) {
        const named = resolveName(text, scope);
        const type = named ? this.schema.namedType(named) : null;
        if (!named || type === null)
          throw new DocumentError(`Expected a type of the schema, found ${quote(text)}`, name);
        if (element && !mayHaveType(element, type)) {
          throw new DocumentError(
            `Expected a type that may replace that of ${tag(element)}, found ${quote(text)}`,
            name,
          );
        }
        frame.type = type;
        text = named.expanded;
      } else if (name.expanded === XSI_NIL && element) {
        const problem = valueProblem(text, this.schema.type('xs:boolean') as SimpleType);
        if (problem) throw new DocumentError(problem, name);
        frame.isNil = text === 'true' || text === '1';
        if (!element.nillable || (frame.isNil && element.fixed !== undefined)) {
          throw new DocumentError(`Expected no xsi:nil, because ${tag(element)} is not nillable`, name);
        }
        if (frame.isNil) continue;
      }
      frame.extras ??= {};
      frame.extras[name.expanded] = text;
    }
  }

  private readAttributes(frame: Frame, attributes: Attribute[]): void {
    const { structure, target } = frame;
    // Where no instance will stand for the element, its attributes are kept beside its value.
    const keepsText = frame.isNil || frame.element?.type instanceof SimpleType;
    let expected = 0;
    for (const { name, value } of attributes) {
      if (isInstanceAttribute(name)) continue;
      const declared = structure?.attributes.get(name.expanded);
      let text: string;
      if (declared && target) {
        const { type, field } = declared;
        text = this.checkedText(frame, value, type, declared, name);
        if (declared.required || declared.default !== undefined) expected++;
        // An attribute that has its default is written only if the document had it.
        const isSpelt = declared.default !== undefined && !declared.required && isDefault(text, declared);
        setField(target, field.name, this.valueOf(text, type, field, target, -1, isSpelt ? text : undefined, name));
      } else text = this.readWildcardAttribute(frame, name, value);
      if (text.includes(':') && target && (!declared || isText(declared.type)))
        this.noteMentions(text, frame.scope, target);
      else if (target && declared?.type.hasNamePattern) this.noteMentions(value, frame.scope, target);
      if (keepsText) {
        frame.extras ??= {};
        setField(frame.extras, name.expanded, unshared(text));
      }
    }
    if (!structure || !target || expected === structure.expectedAttributes.length) return;
    for (const { expanded, local, required, default: text = '', type, field } of structure.expectedAttributes) {
      if (attributes.some(({ name }) => name.expanded === expanded)) continue;
      if (required) throw new DocumentError(`Expected the attribute ${quote(local)}, but it is missing`);
      setField(target, field.name, parseValue(type.normalize(text), type, field.as ?? type.scalar));
    }
  }

  private readWildcardAttribute(frame: Frame, name: Name, value: string): string {
    const { structure, target } = frame;
    const wildcard = structure?.anyAttribute;
    if (frame.type && !(wildcard && allows(wildcard, name.namespace))) {
      const known = [...(structure?.attributes.values() ?? [])].map(({ expanded }) => quote(expanded));
      const expected = known.length > 0 ? `the attribute ${alternatives(known)}` : 'no attribute';
      throw new DocumentError(`Expected ${expected}, found ${quote(name.expanded, 200)}`, name);
    }
    const declared = wildcard?.process === 'skip' ? undefined : this.schema.attribute(name.expanded);
    if (declared) this.checkedText(frame, value, declared.type, declared, name);
    else if (wildcard?.process === 'strict') throw new DocumentError(undeclared('attribute', name), name);
    if (wildcard && target) {
      this.budget.spend(OBJECT_COST);
      target[wildcard.field] ??= {};
      setField(target[wildcard.field] as object, name.expanded, unshared(value));
    }
    return value;
  }

  private beginNode(frame: Frame, { local, namespace }: Name, attributes: Attribute[], parent?: Frame): void {
    const node: XmlElement = { name: local, namespace, attributes: {}, children: [] };
    for (const { name, value } of attributes) {
      const type = name.expanded === XSI_TYPE ? resolveName(collapse(value), frame.scope) : undefined;
      setField(node.attributes, name.expanded, type?.expanded ?? unshared(value));
      if (!type) addMentions(value, frame.scope, node);
    }
    this.count(attributes.length * 4);
    if (parent?.node) parent.node.children = appended(parent.node.children, node);
    frame.node = node;
  }

  /** Hands the text since the last tag to whatever keeps text among elements. */
  private flushText(frame: Frame): void {
    const { node, structure, target, scope } = frame;
    if (frame.text === '' || !(node || structure?.mixed)) return;
    const text = unshared(frame.text);
    frame.text = '';
    this.budget.spend(ITEM_COST);
    if (node) {
      node.children = appended(node.children, text);
      addMentions(text, scope, node);
    } else if (structure?.mixed && target) {
      put(target, structure.mixed, text);
      this.noteMentions(text, scope, target);
    }
  }

  private finishContent(frame: Frame, structure: Structure, target: Holder, raw: string): void {
    const { state, order, element } = frame;
    if (state && !state.accepts) throw new DocumentError(contentProblem(structure, state));
    if (order?.some((field, i) => i > 0 && field.position < order[i - 1].position)) {
      detailsOf(target).order = order.map(({ name }) => name);
    }
    if (!structure.text || (element?.type instanceof SimpleType && !frame.node)) return;
    const { type, field } = structure.text;
    const text = this.checkedText(frame, raw, type, element);
    setField(
      target,
      field.name,
      this.valueOf(text, type, field, target, -1, raw === '' && text !== '' ? '' : undefined),
    );
    if (isText(type) || type.hasNamePattern) this.noteMentions(raw || text, frame.scope, target);
  }

  private childOf({ element, isWildcard }: Frame, field: Field): Holder {
    this.count(0);
    if (isWildcard || !element) return { name: ANY_NAME, value: undefined };
    const child: Holder = { name: element.local, value: undefined };
    if (field.byLocalName.get(element.local)?.length !== 1) child.namespace = element.namespace;
    return child;
  }

  private store(frame: Frame, raw: string, holder: Holder, field: Field, parent: Frame | undefined): void {
    const { element, node, type, structure, isWildcard } = frame;
    const index = field.many ? (holder[field.name] as unknown[]).length : -1;
    let value: unknown;
    if (node && (isWildcard || !frame.isNil)) {
      const isPlain = !isWildcard && !node.prefixes && Object.keys(node.attributes).length === 0;
      value = isPlain && node.children.every((child) => typeof child === 'string') ? node.children.join('') : node;
    } else if (!frame.isNil && element?.type instanceof ComplexType) value = this.instanceOf(frame, field);
    else {
      if (frame.isNil) value = null;
      else {
        const declared = element?.type as SimpleType;
        const text = this.checkedText(frame, raw, structure?.text?.type ?? (type as SimpleType), element);
        value = this.valueOf(text, declared, field, holder, index, raw === '' && text !== '' ? '' : undefined);
        if (isText(declared) ? text.includes(':') : declared.hasNamePattern) {
          this.noteMentions(raw || text, frame.scope, parent?.target ?? holder);
        }
      }
      if (frame.extras) this.keepAttributes(holder, detailKey(field.name, index), frame.extras);
    }
    put(holder, field, value);
  }

  private instanceOf({ type, target, element, extras }: Frame, field: Field): Holder {
    const holder = target as Holder;
    const isUndeclared = field === this.schema.roots && !this.schema.element((element as Element).expanded);
    const isUnusual =
      field.elements.length > 1 && usualElement(field, type as ComplexType)?.expanded !== element?.expanded;
    if (isUndeclared || isUnusual) {
      detailsOf(holder).element = element?.expanded;
    }
    if (extras) {
      // The class says as much.
      if (type !== element?.type) delete extras[XSI_TYPE];
      if (Object.keys(extras).length > 0) this.keepAttributes(holder, SELF, extras);
    }
    return finishInstance(type as ComplexType, holder);
  }

  private keepAttributes(holder: Holder, key: string, attributes: XmlAttributes): void {
    this.count(0);
    const details = detailsOf(holder);
    details.attributes ??= {};
    setField(details.attributes, key, attributes);
  }

  /** The normalized text of an attribute or an element, which is valid. An empty element has its default. */
  private checkedText(
    frame: Frame,
    raw: string,
    type: SimpleType,
    declared?: ValueConstraint,
    attribute?: Name,
  ): string {
    const given = raw === '' && !attribute ? declared?.default : undefined;
    const text = given === undefined ? type.normalize(raw, frame.scope) : type.normalize(given);
    const written = type.hasNamePattern && given === undefined ? collapse(raw) : undefined;
    const problem = valueProblem(text, type, declared, written);
    if (problem) throw new DocumentError(problem, attribute);
    if (type.isId && attribute) {
      if (this.ids.has(text)) throw new DocumentError(`Expected a unique ID, found ${quote(text)} again`, attribute);
      this.ids.add(text);
    }
    return text;
  }

  /** The value of a valid text. If writing that value would give another text, the holder keeps this one. */
  private valueOf(
    text: string,
    type: SimpleType,
    field: Field,
    holder: Holder,
    index: number,
    spelling: string | undefined,
    attribute?: Name,
  ): unknown {
    const scalar = field.as ?? type.scalar;
    if (type.item) this.budget.spend((ITEM_COST * text.length) / 2);
    const value = parseValue(text, type, scalar);
    if (value === undefined) {
      throw new DocumentError(`Expected what ${HOLDS[scalar]} can hold, found ${quote(text, 40)}`, attribute);
    }
    if (spelling !== undefined || !isUsualText(text, value, type)) {
      this.budget.spend(OBJECT_COST);
      const details = detailsOf(holder);
      details.text ??= {};
      setField(details.text, detailKey(field.name, index), unshared(spelling ?? text));
    }
    return value;
  }

  private noteMentions(text: string, scope: Scope, holder: Holder): void {
    const found: { prefixes?: Record<string, string> } = { prefixes: holder.$xml?.prefixes };
    addMentions(text, scope, found);
    if (found.prefixes) detailsOf(holder).prefixes = found.prefixes;
  }

  private count(fields: number): void {
    this.budget.spend(OBJECT_COST + FIELD_COST * fields);
    if (++this.objects > this.limits.maxObjects) throw overLimit('maxObjects', this.limits.maxObjects);
  }
}

/** The field of an `XmlChild`. */
const VALUE = { name: 'value', elements: [] as Element[] } as Field;

function put(holder: Holder, { name, many }: Field, value: unknown): void {
  setField(holder, name, many ? appended(holder[name] as unknown[], value) : value);
}

/** Most lists have one item, and the first `push` would reserve room for many. */
function appended<Item>(list: Item[], item: Item): Item[] {
  if (list.length === 0) return [item];
  list.push(item);
  return list;
}

function isInstanceAttribute({ namespace, local }: Name): boolean {
  return namespace === XSI_NAMESPACE && XSI_ATTRIBUTES.includes(local);
}

function isDefault(text: string, { type, field, default: given = '' }: DeclaredAttribute): boolean {
  const scalar = field.as ?? type.scalar;
  return isSameValue(parseValue(text, type, scalar), parseValue(type.normalize(given), type, scalar));
}

/** Whether a value may be an XPath or the like, whose prefixes the schema knows nothing of. */
function isText({ primitive, hasNames }: SimpleType): boolean {
  return (primitive.name === 'string' || primitive.name === 'anySimpleType') && !hasNames;
}

/** Keeps the declaration of each prefix that a text mentions, since the text may mean nothing without it. */
function addMentions(text: string, scope: Scope, keeper: { prefixes?: Record<string, string> }): void {
  if (!text.includes(':')) return;
  for (const [prefix] of text.matchAll(MENTION)) {
    const namespace = prefix === 'xml' ? undefined : scope.namespaceOf(prefix);
    if (namespace === undefined) continue;
    keeper.prefixes ??= {};
    setField(keeper.prefixes, unshared(prefix), namespace);
  }
}
