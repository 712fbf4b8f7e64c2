// Which elements and attributes may stand where, and how each element adds to its parent's node.
import { quote } from '../../../protocol/errors.ts';
import { keyStep, mapKeyStep, mapValueStep, memberStep } from '../../core/path.ts';
import { tooNew } from '../common/errors.ts';
import type { Tree, TreeItem, TreeObject } from '../tree/nodes.ts';
import { ElementError } from './element-error.ts';
import { dropLayout, isBlank, removeEscapes, unshared } from './strings.ts';
import { type Attributes, openParent, readClass, readLeaf } from './values.ts';
import { BASE, CONTENTS, DOCUMENT, XML_VERSION } from './vocabulary.ts';

/** An element that is open. Every method throws an `ElementError` for what does not belong. */
export interface Element {
  /** What it adds to a path. */
  step(): string;
  addText(text: string, isCdata: boolean): void;
  openChild(name: string, attributes: Attributes): Element;
  /** Hands its value to its parent. Returns it too, for the count against the limits; `null` if it has none. */
  close(): TreeItem;
}

/** The `<cablegram>` element, which fills in `tree`. */
export function openDocument(name: string, attributes: Attributes, tree: Tree): Element {
  if (name !== DOCUMENT)
    throw new ElementError(`This XML is not Cablegram's: its root is ${quote(name)}, not "${DOCUMENT}"`);
  const { format = '' } = attributes;
  if (/^[1-9]\d{0,8}$/.test(format) && Number(format) > XML_VERSION) {
    throw new ElementError(tooNew('XML', format, XML_VERSION).message, 'VERSION_TOO_NEW');
  }
  if (format !== String(XML_VERSION)) throw new ElementError(`<${DOCUMENT}> needs format="${XML_VERSION}"`);
  let hasRoot = false;
  return structure(
    (child, given) => {
      expectName(child, hasRoot ? ['detached'] : ['root', 'detached']);
      if (child === 'root') hasRoot = true;
      return new ValueElement(given, noStep, (item) => {
        if (child === 'root') tree.root = item;
        else if (isObject(item) && item.id !== undefined) tree.detached.push(item);
        else throw new ElementError('<detached> must be an object with an id');
      });
    },
    () => {
      if (!hasRoot) throw new ElementError(`<${DOCUMENT}> needs a <root>`);
    },
  );
}

const noStep = (): string => '';

/** An element that is not a value itself. */
function structure(openChild: Element['openChild'], finish: () => void): Element {
  return {
    step: noStep,
    addText: expectBlank,
    openChild,
    close() {
      finish();
      return null;
    },
  };
}

function openEntry(entries: [TreeItem, TreeItem][]): Element {
  const entry: { key?: TreeItem; value?: TreeItem } = {};
  const position = entries.length;
  return structure(
    (name, attributes) => {
      expectName(name, ['key', 'value']);
      if (name in entry) throw new ElementError(`This <entry> already has a <${name}>`);
      const step = (): string => (name === 'key' ? mapKeyStep(position) : mapValueStep(entry.key, position));
      return new ValueElement(attributes, step, (item) => {
        entry[name as 'key' | 'value'] = item;
      });
    },
    () => {
      if (entry.key === undefined || entry.value === undefined)
        throw new ElementError('<entry> needs a <key> and a <value>');
      entries.push([entry.key, entry.value]);
    },
  );
}

class ValueElement implements Element {
  /** Absent while the element may still turn out to hold text. */
  private node: TreeObject | undefined;
  /** The children met so far that may come only once. */
  private taken: Set<string> | undefined;
  private text = '';
  private cdataStart: number | undefined;
  private cdataEnd: number | undefined;

  /** `placed` are the attributes that the element's place allows, besides those of its type. */
  constructor(
    private readonly attributes: Attributes,
    readonly step: () => string,
    private readonly deliver: (item: TreeItem) => void,
    placed: string[] = [],
  ) {
    try {
      checkAttributes(attributes, placed);
      this.node = openParent(attributes);
    } catch (fault) {
      throw Object.assign(fault as ElementError, { step: step() });
    }
  }

  addText(text: string, isCdata: boolean): void {
    if (this.node) {
      expectBlank(text);
      return;
    }
    if (isCdata) {
      this.cdataStart ??= this.text.length;
      this.cdataEnd = this.text.length + text.length;
    }
    this.text += unshared(text);
  }

  openChild(name: string, attributes: Attributes): Element {
    this.node ??= this.becomeObject();
    const node = this.node;
    if (node.kind === 'array' || node.kind === 'set') {
      expectName(name, ['item']);
      const position = node.items.length;
      const step = (): string => (node.kind === 'set' ? memberStep(position) : keyStep(position));
      return new ValueElement(attributes, step, (item) => node.items.push(item));
    }
    if (node.kind === 'map') {
      expectName(name, ['entry']);
      return openEntry(node.entries);
    }
    if (node.kind === 'boxed') {
      expectName(name, ['value']);
      this.takeOnce(name, noStep);
      return new ValueElement(attributes, noStep, (value) => Object.assign(node, { value }));
    }
    if (node.kind === 'instance' && name === BASE) {
      node.classes.push(readClass(attributes));
      return structure(refuseChild, noStep);
    }
    if (node.kind === 'instance' && name === CONTENTS) {
      if (node.contents !== undefined) throw new ElementError(`This instance already has a <${CONTENTS}>`);
      return new ValueElement(attributes, noStep, (contents) => Object.assign(node, { contents }));
    }
    return this.openField(node as Extract<TreeObject, { fields: unknown }>, name, attributes);
  }

  private openField(node: Extract<TreeObject, { fields: unknown }>, name: string, attributes: Attributes): Element {
    if (name === BASE || name === CONTENTS)
      throw new ElementError(`<${name}> belongs in an element with a class attribute`);
    const { key = unshared(name), unit, hidden } = attributes;
    if (node.kind === 'instance' && unit !== undefined) {
      node.units ??= [];
      node.units.push([key, unit]);
    }
    const fields = node.kind === 'error' && hidden === 'true' ? node.hidden : node.fields;
    const step = (): string => keyStep(key);
    this.takeOnce(key, step);
    return new ValueElement(attributes, step, (item) => fields.push([key, item]), FIELD_ATTRIBUTES[node.kind]);
  }

  private becomeObject(): TreeObject {
    if (this.attributes.type !== undefined || this.attributes.ref !== undefined) refuseChild();
    if (!isBlank(this.text))
      throw new ElementError('An element holds text or elements, not both; write < in text as &lt;');
    return { kind: 'object', fields: [] };
  }

  private takeOnce(key: string, step: () => string): void {
    this.taken ??= new Set();
    if (this.taken.size === this.taken.add(key).size) {
      const message = `${quote(key)} is given twice; remove one, or use type="array" and <item>s for a list`;
      throw Object.assign(new ElementError(message), { step: step() });
    }
  }

  close(): TreeItem {
    const { id } = this.attributes;
    if (this.node?.kind === 'boxed' && !this.taken) throw new ElementError('A boxed primitive needs a <value>');
    const item = this.node ?? readLeaf(this.attributes, this.finishText());
    if (id !== undefined) {
      if (!isObject(item)) throw new ElementError('Only an object can have an id: primitives are never shared');
      item.id = id;
    }
    this.deliver(item);
    return item;
  }

  private finishText(): string {
    const isVerbatim = this.attributes['xml:space'] === 'preserve';
    const text = isVerbatim ? this.text : dropLayout(this.text, this.cdataStart, this.cdataEnd);
    return this.attributes.escaped === 'true' ? removeEscapes(text) : text;
  }
}

const FIELD_ATTRIBUTES = { object: ['key'], sparse: ['key'], error: ['key', 'hidden'], instance: ['key', 'unit'] };

/** By `type`, for those that have attributes of their own. */
const TYPE_ATTRIBUTES = new Map([
  ['object', 'prototype'],
  ['array', 'length'],
  ['regexp', 'flags'],
  ['bytes', 'of'],
  ['error', 'of'],
]);

const ONLY_VALUES = new Map([
  ['escaped', 'true'],
  ['hidden', 'true'],
  ['prototype', 'null'],
]);

/** A misspelt attribute would change a value in silence, so only those of other vocabularies are passed over. */
function checkAttributes(attributes: Attributes, placed: string[]): void {
  for (const name in attributes) {
    if (name === 'xmlns' || name.includes(':')) continue;
    if (!(name === 'escaped' || placed.includes(name) || belongsToValue(name, attributes))) {
      throw new ElementError(
        `The attribute ${quote(name)} does not belong on this element; check its spelling and the type`,
      );
    }
    const only = ONLY_VALUES.get(name);
    if (only && attributes[name] !== only)
      throw new ElementError(`The attribute ${name} must be "${only}", or left out`);
  }
}

function belongsToValue(name: string, { ref, class: className, type = '' }: Attributes): boolean {
  if (ref !== undefined) return name === 'ref';
  if (name === 'id') return true;
  if (className !== undefined) return name === 'class' || name === 'version';
  return name === 'type' || name === TYPE_ATTRIBUTES.get(type);
}

const PRIMITIVE_KINDS = ['undefined', 'number', 'bigint', 'symbol', 'ref'];

export function isObject(item: TreeItem): item is TreeObject {
  return typeof item === 'object' && item !== null && !PRIMITIVE_KINDS.includes(item.kind);
}

function expectName(name: string, allowed: string[]): void {
  if (allowed.includes(name)) return;
  throw new ElementError(`Expected ${allowed.map((one) => `<${one}>`).join(' or ')} here, not ${quote(name)}`);
}

function expectBlank(text: string): void {
  // Wider than XML's own blanks, because text pasted from a page or a mail is often indented with no-break spaces.
  if (!isBlank(text) && text.trim() !== '') {
    throw new ElementError(`This element holds elements, so the text ${quote(text.trim())} does not belong in it`);
  }
}

function refuseChild(): never {
  throw new ElementError('The element around this one cannot hold elements; check its type');
}
