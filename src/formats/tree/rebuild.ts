// From a tree, which may be damaged or hostile, to the value that it describes.
import { CablegramError, quote, reasonOf } from '../../../protocol/errors.ts';
import { type ClassLabel, MAX_CLASSES, MAX_NAME_LENGTH } from '../../../protocol/layout.ts';
import { BINARY_TYPES, ELEMENT_BYTES, ERROR_TYPES } from '../../../protocol/tags.ts';
import { type Binding, bind } from '../../classes/binding.ts';
import { Pending } from '../../classes/loading.ts';
import type { ClassRegistry } from '../../classes/registry.ts';
import { settle } from '../../classes/settle.ts';
import { Budget } from '../../core/budget.ts';
import { type Limits, outOfRoom, overLimit } from '../../core/limits.ts';
import { keyStep, MAX_ARRAY_LENGTH, mapKeyStep, mapValueStep, memberStep } from '../../core/path.ts';
import { HOST_IS_BIG_ENDIAN, makeBinary } from '../../values/binary-data.ts';
import { refill } from '../../values/edges.ts';
import { blankError, errorPrototype, setHidden } from '../../values/error-parts.ts';
import type { Importer } from '../../values/exports.ts';
import { LEAVES } from '../../values/leaves.ts';
import { setOwn, setSparse, stretch } from '../../values/properties.ts';
import { isObject, tagOf } from '../../values/reflect.ts';
import { Finished, type Tree, type TreeField, type TreeItem, type TreeNode, type TreeObject } from './nodes.ts';

export function rebuild(tree: Tree, registry: ClassRegistry, limits: Limits, importer?: Importer): unknown {
  return new Rebuilder(registry, limits).run(tree, importer);
}

/** A container that exists but is still empty, because what it holds may refer to nodes not yet met. */
interface Job {
  readonly node: TreeObject;
  readonly value: object;
  readonly parent: Job | undefined;
  /** Which of the parent's items it is. */
  readonly index: number;
  items: readonly TreeItem[];
  values: unknown[];
}

const BY_NODE = new Map(LEAVES.flatMap((leaf) => (leaf.node ? [[leaf.node as string, leaf] as const] : [])));

class Ref {
  constructor(readonly id: string) {}
}

/** Caught below, where the path is known. */
function need(condition: unknown, problem: string): asserts condition {
  if (!condition) throw new Error(problem);
}

function text(value: unknown): string {
  need(typeof value === 'string', 'a string is missing');
  return value;
}

function pairs<T>(list: T[]): T[] {
  need(
    Array.isArray(list) && list.every((pair) => Array.isArray(pair) && pair.length === 2),
    'a list of pairs is missing',
  );
  return list;
}

function fieldsOf(node: TreeObject): TreeField[] {
  if (node.kind === 'error') return [...pairs(node.hidden), ...pairs(node.fields)];
  return pairs((node as { fields: TreeField[] }).fields);
}

function itemsOf(node: TreeObject): readonly TreeItem[] {
  if (node.kind === 'map') return pairs(node.entries).flat();
  if (node.kind === 'array' || node.kind === 'set') {
    need(Array.isArray(node.items), 'a list of items is missing');
    return node.items;
  }
  const items = fieldsOf(node).map(([, item]) => item);
  if (node.kind !== 'instance' || node.contents === undefined) return items;
  // Each instance copies its contents, so sharing them would let a small message fill the memory.
  need(isObject(node.contents) && node.contents.kind !== 'ref', "an instance's contents must be written in place");
  return [...items, node.contents];
}

function stepOf({ node, items }: Job, index: number): string {
  if (node.kind === 'array') return keyStep(index);
  if (node.kind === 'set') return memberStep(index);
  if (node.kind === 'map') return index % 2 ? mapValueStep(items[index - 1], index >> 1) : mapKeyStep(index >> 1);
  const field = fieldsOf(node)[index];
  return field ? keyStep(String(field[0])) : '';
}

class Rebuilder {
  private readonly jobs: Job[] = [];
  private readonly byId = new Map<string, object>();
  private readonly bindings = new Map<string, Binding>();
  private readonly budget: Budget;
  private count = 0;
  private hasRefs = false;
  private hasSparse = false;
  /** Where the work is, for an error's path. An index of -1 is the container itself. */
  private job: Job | undefined;
  private index = -1;

  constructor(
    private readonly registry: ClassRegistry,
    private readonly limits: Limits,
  ) {
    this.budget = new Budget(limits);
  }

  run(tree: Tree, importer: Importer | undefined): unknown {
    let root: unknown;
    try {
      need(isObject(tree) && Array.isArray(tree.detached), 'a tree has a root and a list of detached nodes');
      root = this.item(tree.root);
      for (const node of tree.detached) this.item(node);
      for (const job of this.jobs) {
        this.moveTo(job, -1);
        job.items = itemsOf(job.node);
        for (let i = 0; i < job.items.length; i++) job.values.push(this.moveTo(job, i).item(job.items[i]));
      }
      for (const job of this.jobs) this.fill(job);
      root = this.moveTo(undefined, -1).resolve(root);
    } catch (thrown) {
      if (thrown instanceof CablegramError) throw thrown;
      throw (
        outOfRoom(thrown) ??
        new CablegramError('MALFORMED', `Malformed data: ${reasonOf(thrown)}`, { path: this.path() })
      );
    }
    if (this.bindings.size === 0) return root;
    const { registry, hasSparse: arrayProperties } = this;
    return settle({
      root,
      registry,
      checking: registry.checking(this.hasRefs, this.budget, importer),
      cloning: false,
      arrayProperties,
      finished: new Set(),
    });
  }

  private moveTo(job: Job | undefined, index: number): this {
    this.job = job;
    this.index = index;
    return this;
  }

  /** Within a detached node, the path starts from that node. */
  private path(): string {
    const steps: string[] = [];
    for (let { job, index } = this; job; index = job.index, job = job.parent)
      if (index >= 0) steps.push(stepOf(job, index));
    return steps.reverse().join('');
  }

  private resolve(value: unknown): unknown {
    if (!(value instanceof Ref)) return value;
    const target = this.byId.get(value.id);
    need(target, `nothing has the id ${quote(value.id)}`);
    return target;
  }

  private item(item: TreeItem): unknown {
    if (item === null || typeof item === 'string' || typeof item === 'number' || typeof item === 'boolean') return item;
    need(isObject(item), 'a value is missing');
    if (item instanceof Finished) return item.value;
    switch (item.kind) {
      case 'undefined':
        return undefined;
      case 'number':
        need(['NaN', 'Infinity', '-Infinity', '-0'].includes(item.text), 'a special number has an unknown name');
        return Number(item.text);
      case 'bigint':
        need(/^-?\d+$/.test(text(item.text)), `${quote(item.text)} is not a big integer`);
        return BigInt(item.text);
      case 'symbol':
        return this.registry.symbols.for(text(item.key));
      case 'ref':
        this.hasRefs = true;
        return new Ref(text(item.id));
    }
    if (++this.count > this.limits.maxObjects) throw overLimit('maxObjects', this.limits.maxObjects);
    const value = this.leaf(item) ?? this.container(item);
    if (item.id !== undefined) {
      need(!this.byId.has(text(item.id)), `two objects have the id ${quote(item.id)}`);
      this.byId.set(item.id, value);
    }
    return value;
  }

  private leaf(node: TreeObject): object | undefined {
    if (node.kind === 'bytes') {
      const code = BINARY_TYPES.indexOf(node.type);
      need(code >= 0, `${quote(text(node.type))} is no type of binary data`);
      need(ArrayBuffer.isView(node.bytes) && tagOf(node.bytes) === 'Uint8Array', 'binary data is missing');
      need(node.bytes.length % ELEMENT_BYTES[code] === 0, `${node.bytes.length} bytes make no ${node.type}`);
      return makeBinary(code, node.bytes, false, HOST_IS_BIG_ENDIAN);
    }
    const leaf = BY_NODE.get(node.kind);
    return leaf?.create(
      ...leaf.parts.map(([name]) => {
        const part = (node as unknown as Record<string, TreeItem>)[name];
        if (!isObject(part)) return part === null && node.kind === 'date' ? Number.NaN : part;
        return ['number', 'bigint', 'symbol'].includes(part.kind) ? this.item(part) : undefined;
      }),
    );
  }

  private container(node: TreeObject): object {
    const value = this.blank(node);
    const values = node.kind === 'array' ? (value as unknown[]) : [];
    this.jobs.push({ node, value, parent: this.job, index: this.index, items: values as TreeItem[], values });
    return value;
  }

  private blank(node: TreeObject): object {
    switch (node.kind) {
      case 'object':
        return node.nullPrototype ? Object.create(null) : {};
      case 'array':
      case 'sparse':
        return [];
      case 'map':
        return new Map();
      case 'set':
        return new Set();
      case 'error':
        need(ERROR_TYPES.includes(node.type), `${quote(text(node.type))} is no built-in class of errors`);
        return blankError(errorPrototype(node.type));
      case 'instance':
        return new Pending(this.bindingOf(node), {});
      default:
        throw new Error(`${quote(text((node as TreeNode).kind))} is no kind of value`);
    }
  }

  private bindingOf({ classes, units = [], contents }: TreeObject & { kind: 'instance' }): Binding {
    const isName = (name: unknown): boolean => typeof name === 'string' && name.length <= MAX_NAME_LENGTH;
    need(
      Array.isArray(classes) && classes.length > 0 && classes.length <= MAX_CLASSES,
      'an instance needs a list of classes',
    );
    need(
      classes.every((entry) => isName(entry?.name) && Number.isSafeInteger(entry.version) && entry.version > 0),
      'a class needs a name, and a version from 1',
    );
    need(pairs(units).flat().every(isName), 'a unit is not a short string');
    const label: ClassLabel = {
      classes: classes.map(({ name, version }) => ({ name, version })),
      units,
      hasContents: contents !== undefined,
    };
    const key = JSON.stringify(label);
    const binding = this.bindings.get(key) ?? bind(label, this.registry);
    this.bindings.set(key, binding);
    return binding;
  }

  private fill(job: Job): void {
    const { node, value, values } = job;
    for (let i = 0; i < values.length; i++)
      if (values[i] instanceof Ref) values[i] = this.moveTo(job, i).resolve(values[i]);
    this.moveTo(job, -1);
    if (node.kind === 'array') return;
    if (node.kind === 'map' || node.kind === 'set') {
      refill(value, node.kind, values, this.budget);
      return;
    }
    if (node.kind === 'sparse') {
      need(
        Number.isInteger(node.length) && node.length >= 0 && node.length <= MAX_ARRAY_LENGTH,
        'an array has a bad length',
      );
      stretch(value as unknown[], node.length);
      this.hasSparse = true;
    }
    const holder = value instanceof Pending ? value.state : value;
    const fields = fieldsOf(node);
    for (let i = 0; i < fields.length; i++) {
      const key = text(fields[i][0]);
      this.moveTo(job, i);
      if (Object.hasOwn(holder, key)) throw new Error(`the field ${quote(key)} is given twice, or cannot be given`);
      if (node.kind === 'sparse')
        need(setSparse(holder as unknown[], key, values[i]), 'an element lies beyond the length of its array');
      else if (node.kind === 'error' && i < node.hidden.length)
        need(setHidden(holder, key, values[i]), 'an error has no such part');
      else setOwn(holder, key, values[i]);
    }
    if (value instanceof Pending) value.contents = values[fields.length];
  }
}
