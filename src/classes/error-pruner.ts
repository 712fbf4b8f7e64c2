// An error always gets through. This copies what it holds without the members that cannot travel, and without credentials.
import { copyOfArray, fillGaps } from '../core/elements.ts';
import { bytesOf } from '../values/binary-data.ts';
import { ancestry } from '../values/builtins.ts';
import type { Strategy } from '../values/classes.ts';
import { type Fields, setOwn, sparseKeys, stretch } from '../values/properties.ts';
import { entriesOf, isBare, isObject, membersOf } from '../values/reflect.ts';
import { hiddenState } from './hidden-state.ts';
import { holdsParameters, holdsSecret, isSecret, redact } from './secrets.ts';

/** What this needs to know about the message. */
export interface Message {
  readonly references: boolean;
  readonly cloning: boolean;
  readonly maxObjects: number;
  /** Undefined if the object itself cannot be written. */
  findStrategy(value: object): Strategy | undefined;
  /** Whether it can be written with all that it holds. */
  canWrite(value: unknown): boolean;
  needsNoPruning(value: unknown): boolean;
}

const LEFT_OUT = Symbol();

/** An ORM's error can reach the whole program through its instances, so only this many become plain, this deep. */
const MAX_INSTANCES = 10_000;
const MAX_NESTING = 4;

/** All that is kept of an HTTP response which is a stream, or belongs to the runtime. */
const RESPONSE = [
  'status',
  'statusCode',
  'statusText',
  'statusMessage',
  'ok',
  'url',
  'headers',
  'body',
  'data',
  'text',
];

/** Where a value lies. */
interface Place {
  /** The number of instances around it that became plain objects. */
  readonly nesting: number;
  /** Whether it is among headers or the parameters of a query. */
  readonly isParameter: boolean;
}

export class ErrorPruner {
  /** The errors that were reached from a pruned one, which therefore lose their credentials too. */
  readonly reached = new Set<object>();
  private readonly copies = new Map<object, unknown>();
  /** Containers that are still to be filled. A queue, so that any depth will do. */
  private readonly queue: (() => void)[] = [];
  private instances = 0;

  constructor(private readonly message: Message) {}

  /** A copy of some members of `error`. */
  prune(error: object, members: Fields): Fields {
    this.copies.set(error, error);
    const pruned: Fields = {};
    this.fill(pruned, members, Object.keys(members), { nesting: 0, isParameter: false });
    for (const fill of this.queue) fill();
    this.queue.length = 0;
    return pruned;
  }

  private fill(target: object, source: object, keys: readonly string[], place: Place): void {
    for (const key of keys) {
      const value = this.member(key, () => (source as Fields)[key], place);
      if (value !== LEFT_OUT) setOwn(target, key, value);
    }
  }

  private member(key: unknown, read: () => unknown, { nesting, isParameter }: Place): unknown {
    try {
      const value = read();
      const name = typeof key === 'string' ? key : '';
      // A validator files its complaint about a password under that name.
      if (isSecret(name, isParameter) && typeof value !== 'boolean' && !isError(value)) return LEFT_OUT;
      return this.copy(value, { nesting, isParameter: isParameter || holdsParameters(name) });
    } catch {
      return LEFT_OUT;
    }
  }

  private copy(value: unknown, place: Place): unknown {
    const { message, copies } = this;
    if (typeof value === 'string') return redact(value);
    if (!isObject(value)) return message.canWrite(value) ? value : LEFT_OUT;
    // Without references, what is met again may close a cycle.
    if (copies.has(value)) return message.references || message.canWrite(value) ? copies.get(value) : LEFT_OUT;
    // A getter may make new objects without end. This many are enough for the writer to refuse.
    if (copies.size > message.maxObjects) return LEFT_OUT;
    copies.set(value, LEFT_OUT);
    const copy = this.object(value, place);
    copies.set(value, copy);
    return copy;
  }

  private object(value: object, place: Place): unknown {
    if (isError(value)) {
      this.reached.add(value);
      return value;
    }
    const strategy = this.message.findStrategy(value);
    if (!strategy) return this.flatten(value, place);
    const type = strategy.kind === 'instance' ? strategy.leaf?.type : 'type' in strategy && strategy.type;
    if (type === 'URL') return new URL(redact(`${value}`));
    if (type === 'URLSearchParams') return new URLSearchParams(redact(`${value}`));
    if (type === 'Headers') return new Headers([...(value as Headers)].filter(([name]) => !isSecret(name, true)));
    if (strategy.kind === 'bytes' && holdsSecret(bytesOf(value))) return LEFT_OUT;
    if (strategy.kind === 'array') return this.array(value as unknown[], place);
    if (strategy.kind === 'map' || strategy.kind === 'set') return this.collection(value, strategy.kind, place);
    if (strategy.kind === 'object' || (strategy.kind === 'instance' && strategy.isPlain))
      return this.record(isBare(value) ? Object.create(null) : {}, value, Object.keys(value), place);
    if (!this.message.canWrite(value)) return this.flatten(value, place);
    // A definition has said what travels. Only `clone` takes an instance without one.
    if (strategy.kind !== 'instance' || strategy.label.classes.length > 0 || !strategy.own) return value;
    return this.record(Object.create(Object.getPrototypeOf(value)), value, Object.keys(value), place);
  }

  private record(target: object, source: object, keys: readonly string[], place: Place): object {
    this.queue.push(() => this.fill(target, source, keys, place));
    return target;
  }

  /** An element that is left out becomes `undefined`, so that the others keep their places. */
  private array(source: unknown[], place: Place): unknown[] {
    const copy: unknown[] = [];
    const keys = sparseKeys(source, false);
    if (keys) {
      stretch(copy, source.length);
      return this.record(copy, source, keys, place) as unknown[];
    }
    const items = copyOfArray(source, source.length);
    fillGaps(items, source);
    this.queue.push(() => {
      for (let i = 0; i < items.length; i++) {
        // Raw headers are names and values in turn.
        const item = this.member(place.isParameter && i % 2 ? items[i - 1] : '', () => items[i], place);
        copy.push(item === LEFT_OUT ? undefined : item);
      }
    });
    return copy;
  }

  private collection(source: object, kind: 'map' | 'set', place: Place): object {
    const copy = kind === 'map' ? new Map() : new Set();
    const items = kind === 'map' ? entriesOf(source) : membersOf(source);
    this.queue.push(() => {
      for (let i = 0; i < items.length; i++) {
        const key = this.member('', () => items[i], place);
        const value = 'set' in copy ? this.member(items[i++], () => items[i], place) : key;
        if (key === LEFT_OUT || value === LEFT_OUT) continue;
        if ('set' in copy) copy.set(key, value);
        else copy.add(key);
      }
    });
    return copy;
  }

  /** The data in an instance that cannot travel as itself. */
  private flatten(value: object, { nesting, isParameter }: Place): unknown {
    if (nesting >= MAX_NESTING || ++this.instances > MAX_INSTANCES) return LEFT_OUT;
    const inner = { nesting: nesting + 1, isParameter };
    const { emit, then, toJSON, status, statusCode } = value as Fields;
    const { chain, base } = ancestry(Object.getPrototypeOf(value) ?? Object.prototype);
    const isLive = typeof emit === 'function' || typeof then === 'function' || hiddenState(chain)?.host;
    if (isLive || hasTag(value, 'Response')) {
      const isResponse = typeof (status ?? statusCode) === 'number';
      const keys = RESPONSE.filter((key) => key in value);
      return isResponse ? this.record({}, value, keys, inner) : LEFT_OUT;
    }
    if (base.kind === 'array') return this.array(value as unknown[], inner);
    if (base.kind === 'map' || base.kind === 'set') return this.collection(value, base.kind, inner);
    const json: unknown = typeof toJSON === 'function' ? toJSON.call(value) : value;
    if (json !== value) return this.copy(json, inner);
    const keys = base.kind === 'object' ? Object.keys(value).filter((key) => !key.startsWith('_')) : [];
    return keys.length > 0 ? this.record({}, value, keys, inner) : LEFT_OUT;
  }
}

const hasTag = (value: object, tag: string): boolean => Reflect.get(value, Symbol.toStringTag) === tag;

const isError = (value: unknown): boolean =>
  isObject(value) && ancestry(Object.getPrototypeOf(value) ?? Object.prototype).base.kind === 'error';
