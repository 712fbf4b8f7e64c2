// The classes of `cablegram/lite`: the built-ins that are written as instances, in the forms of protocol/binary.md.
import { CablegramError, quote } from '../../protocol/errors.ts';
import type { ClassLabel } from '../../protocol/layout.ts';
import { Memory, Time } from '../core/costs.ts';
import { ValueError } from '../core/value-error.ts';
import { ancestry, builtinNamed, PLAIN } from './builtins.ts';
import {
  EXPORTED,
  EXTRAS_CLASS,
  EXTRAS_KEY,
  type InstanceShape,
  type Loader,
  type Plan,
  RESERVED,
  type Reading,
  type Saved,
  type Strategy,
} from './classes.ts';
import { type Edges, propertyEdges } from './edges.ts';
import { blankError, type ErrorParts, errorPrototype, hiddenKeys, peek, setHidden } from './error-parts.ts';
import { Attachment, LateBytes } from './exports.ts';
import { createLeaf, LEAVES, type Leaf, leafExists, leafNamed, missingLeaf } from './leaves.ts';
import { defineOwn, type Fields, pick } from './properties.ts';
import { isBare, isBlank, isEnumerable, ownValue, tagOf } from './reflect.ts';
import { ownErrorEdges, Saver, type Writing } from './saver.ts';
import { Symbols } from './symbols.ts';
import { isCode } from './writable.ts';

interface StandardPlan extends Plan {
  readonly type: string;
}

interface StandardShape extends InstanceShape {
  readonly name: string;
  readonly version: number;
}

const needsFull = (what: string): ValueError =>
  new ValueError('UNKNOWN_CLASS', `${what} needs the full entry, 'cablegram'; 'cablegram/lite' has no classes`);

const plans = new Map<string, StandardPlan>();

function planOf(type: string, leaf?: Leaf): StandardPlan {
  const isPlain = type.endsWith('Object');
  const classes = [...(isPlain ? [EXTRAS_CLASS] : []), RESERVED + type].map((name) => ({ name, version: 1 }));
  const label = { classes, units: [], hasContents: !isPlain && !leaf };
  if (!plans.has(type)) plans.set(type, { kind: 'instance', type, label, leaf, isPlain });
  return plans.get(type) as StandardPlan;
}

function decide(prototype: object): Strategy<StandardPlan> | undefined {
  if (prototype === Attachment.prototype || prototype === LateBytes.prototype) return EXPORTED;
  const { chain, base } = ancestry(prototype);
  if (chain.length === 0) return base;
  const tags = chain.map((link) => ownValue(link, Symbol.toStringTag));
  if (tags.includes('DOMException')) return planOf('DOMException');
  if (Symbol.for(`${RESERVED}Error`) in prototype) return planOf('Error');
  const leaf = LEAVES.find(({ type }) => type === tags[0]);
  if (leaf && leafExists(leaf) && base === PLAIN) return leaf.tag ? builtinNamed(leaf.type) : planOf(leaf.type, leaf);
  return base.kind === 'error' || (base === PLAIN && chain.every(isBlank)) ? base : undefined;
}

/** Those that are made by `Symbol.for` and hold no function. In `clone`, all. */
const symbolKeysOf = (object: object, cloning: boolean): symbol[] =>
  Object.getOwnPropertySymbols(object).filter(
    (key) => isEnumerable(object, key) && (cloning || !(isCode(key) || isCode(ownValue(object, key)))),
  );

class StandardSaver extends Saver<StandardPlan> {
  private readonly saved = new Map<object, Saved>();

  protected lookUp(value: object): Strategy<StandardPlan> | undefined {
    return standardClasses.strategyOf(Object.getPrototypeOf(value));
  }

  protected refusal(value: object): ValueError {
    return needsFull(`An instance of ${quote(String(value.constructor?.name ?? tagOf(value)))}`);
  }

  protected withExtras(value: object, strategy: Strategy<StandardPlan>): Strategy<StandardPlan> {
    const looks = strategy.kind === 'object' && (this.cloning || Object.keys(value).length === 0);
    return looks && symbolKeysOf(value, this.cloning).length > 0
      ? planOf(isBare(value) ? 'NullObject' : 'Object')
      : strategy;
  }

  leafPlan(leaf: Leaf): StandardPlan {
    return planOf(leaf.type, leaf);
  }

  errorParts(error: object, type: string): ErrorParts {
    return {
      hidden: this.membersOf(error, hiddenKeys(error, errorPrototype(type))),
      fields: this.membersOf(error, Object.keys(error)),
    };
  }

  /** The full entry prunes a member that cannot travel as it is. Here the whole of it is left out. */
  private membersOf(error: object, keys: readonly string[]): Fields {
    const members = keys.map((key) => [key, peek(error, key)]);
    return Object.fromEntries(members.filter(([, value]) => this.needsNoPruning(value)));
  }

  protected heldBy(instance: object, plan: StandardPlan): Edges {
    if (plan.label.hasContents) return ownErrorEdges(instance);
    const { state, keys } = this.save(instance, plan);
    return propertyEdges(state, keys);
  }

  save(instance: object, { label, leaf, type }: StandardPlan): Saved {
    if (!this.saved.has(instance)) {
      const contents = label.hasContents ? blankError(Error.prototype) : undefined;
      const state = leaf
        ? this.saveLeaf(instance, leaf)
        : contents
          ? this.saveError(instance as Error, type, contents)
          : this.saveSymbols(instance);
      this.saved.set(instance, { label, state, keys: Object.keys(state), contents });
    }
    return this.saved.get(instance) as Saved;
  }

  private saveSymbols(object: object): Fields {
    const state = pick(object, Object.keys(object));
    const extras = new Map<unknown, unknown>(Object.hasOwn(state, EXTRAS_KEY) ? [[EXTRAS_KEY, state[EXTRAS_KEY]]] : []);
    // `clone` shares what it cannot copy.
    const pass = (value: unknown): unknown => (this.cloning && !this.canWrite(value) ? new Attachment(value) : value);
    for (const key of symbolKeysOf(object, this.cloning)) extras.set(pass(key), pass(Reflect.get(object, key)));
    state[EXTRAS_KEY] = extras;
    return state;
  }

  private saveError(error: Error, type: string, contents: object): Fields {
    const isOurs = type === 'Error';
    for (const key of hiddenKeys(error, (isOurs ? CablegramError : DOMException).prototype))
      setHidden(contents, key, peek(error, key));
    return this.membersOf(error, [...Object.keys(error), ...(isOurs ? [] : ['name', 'message'])]);
  }
}

class StandardLoader implements Loader<StandardShape> {
  /** What is to be done once the bodies that were put off have been read. */
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly reading: Reading) {}

  open({ name, version }: StandardShape): object {
    const type = name.slice(RESERVED.length);
    const isKnown = name.startsWith(RESERVED) && (/^(Error|DOMException|(Null)?Object)$/.test(type) || leafNamed(type));
    if (!isKnown || version > 1) throw needsFull(`The data's instance of ${quote(name)}`);
    this.reading.budget.spend(Memory.Heavy, type === 'DOMException' ? Time.MadeError : Time.Heavy);
    return type === 'Error' ? blankError(CablegramError.prototype) : type === 'NullObject' ? Object.create(null) : {};
  }

  close(standIn: object, { name }: StandardShape, state: Fields, contents: unknown, isSettled: boolean): object {
    const type = name.slice(RESERVED.length);
    const leaf = leafNamed(type);
    const isMade = leaf || type === 'DOMException';
    if (isMade && !isSettled) throw needsFull(`A ${type} in a cycle, or this deep,`);
    if (leaf && !leafExists(leaf)) throw missingLeaf(leaf);
    if (leaf) return createLeaf(leaf, state, this.reading);
    const { name: errorName, message, ...rest } = state;
    const instance = isMade ? new DOMException(String(message), String(errorName)) : standIn;
    const fill = (): void => {
      const { [EXTRAS_KEY]: extras, ...fields } = isMade ? rest : state;
      if (contents instanceof Error) Object.defineProperties(instance, Object.getOwnPropertyDescriptors(contents));
      for (const [key, value] of [...Object.entries(fields), ...(extras instanceof Map ? extras : [])]) {
        if (typeof key === 'string' || typeof key === 'symbol') defineOwn(instance, key, value);
      }
    };
    if (isSettled) fill();
    else this.waiting.push(fill);
    return instance;
  }

  finish(root: unknown): unknown {
    for (const fill of this.waiting) fill();
    return root;
  }
}

const strategies = new WeakMap<object, Strategy<StandardPlan> | undefined>();

export const standardClasses = {
  symbols: new Symbols(),
  strategyOf(prototype: object | null): Strategy<StandardPlan> | undefined {
    if (prototype === null) return PLAIN;
    if (!strategies.has(prototype)) strategies.set(prototype, decide(prototype));
    return strategies.get(prototype);
  },
  saver: (writing: Writing): Saver => new StandardSaver(writing),
  bind: ({ classes }: ClassLabel): StandardShape => ({
    prototype: undefined,
    ...classes[classes[0].name === EXTRAS_CLASS && classes.length > 1 ? 1 : 0],
  }),
  loader: (reading: Reading): Loader => new StandardLoader(reading),
};
