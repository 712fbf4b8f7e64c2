import { quote } from '../../protocol/errors.ts';
import { ValueError } from '../core/value-error.ts';
import { builtinOf } from '../values/builtins.ts';
import { EXTRAS_KEY, type Strategy } from '../values/classes.ts';
import { Attachment } from '../values/exports.ts';
import type { Fields } from '../values/properties.ts';
import { isBare, isEnumerable, isObject, ownClassOf } from '../values/reflect.ts';
import { isCode } from '../values/writable.ts';
import { warnOfLoss } from './advice.ts';
import { ExtraKey } from './extras.ts';
import type { HiddenKeys } from './hidden-keys.ts';
import { checkKeys } from './left-out.ts';
import { hasObjectKeys } from './libraries.ts';
import type { ClassPlan } from './plan.ts';
import type { ClassRegistry } from './registry.ts';

/** Finds and saves the properties of an object that are not its fields. extras.ts has their form, and restores them. */
export class ExtrasSaver {
  constructor(
    private readonly registry: ClassRegistry,
    private readonly cloning: boolean,
    private readonly symbolKeys: boolean,
  ) {}

  /** The strategy for one object, given that for its prototype. */
  refine(value: object, strategy: Strategy<ClassPlan>): Strategy<ClassPlan> {
    const { kind } = strategy;
    if (kind === 'instance') return this.refinePlan(value, strategy);
    const looks = kind === 'object' || (this.cloning && (kind === 'map' || kind === 'set' || kind === 'error'));
    if (!looks || this.keysOf(value, undefined).length === 0) return strategy;
    if (kind === 'object') return this.registry.plainPlan(isBare(value)).withExtras;
    const prototype = Object.getPrototypeOf(value);
    return builtinOf(prototype) ? this.registry.clonePlan(prototype).withExtras : strategy;
  }

  private refinePlan(instance: object, plan: ClassPlan): ClassPlan {
    const { leaf, hasExtras, hidden, rehashed } = plan.variant;
    if (leaf || hasExtras || !plan.savesOwnFields) return plan;
    if (rehashed && hasObjectKeys(instance)) {
      if (this.cloning) return rehashed;
      warnOfLoss(instance, 'the identity of its keys, by which it finds them');
    }
    // A cache may be empty in the first instance, and filled in a later one.
    if (hidden?.needsSymbols && !this.cloning) checkKeys(instance, Object.getOwnPropertySymbols(instance), plan);
    return this.keysOf(instance, plan).length > 0 ? plan.withExtras : plan;
  }

  /** The own keys of an object that travel, other than its fields. */
  keysOf(object: object, plan: ClassPlan | undefined): (string | symbol)[] {
    const { cloning } = this;
    const hidden = plan?.variant.hidden;
    const looks = cloning || this.symbolKeys || hidden?.symbols || (!plan?.base && hasNoFields(object));
    const symbols = looks ? symbolKeysOf(object, cloning, hidden) : [];
    if (!hidden) return symbols;
    const names = hidden.names.filter((key) => Object.hasOwn(object, key) && !isEnumerable(object, key));
    return [...(hidden.ownConstructor && ownClassOf(object) ? ['constructor'] : []), ...names, ...symbols];
  }

  /** What goes under `EXTRAS_KEY` in the state. */
  save(instance: object, plan: ClassPlan, state: Fields, canWrite: (value: unknown) => boolean): Map<unknown, unknown> {
    const extras = new Map<unknown, unknown>();
    if (Object.hasOwn(state, EXTRAS_KEY)) extras.set(EXTRAS_KEY, state[EXTRAS_KEY]);
    for (const key of this.keysOf(instance, plan)) {
      const value: unknown = Reflect.get(instance, key);
      if (typeof key === 'symbol' && isObject(value) && this.mayLeaveOut(instance, key, plan) && !canWrite(value)) {
        if (!this.cloning || plan.variant.hidden?.needsSymbols) warnOfLoss(instance, key);
      } else if (this.cloning) {
        const name = new Attachment(new ExtraKey(key, isEnumerable(instance, key)));
        extras.set(name, canWrite(value) ? value : new Attachment(value));
      } else if (key === 'constructor' && value === plan.levels.at(-1)?.Class) {
        extras.set(key, null);
      } else if (key === 'constructor') {
        const problem = `This ${quote(plan.name)} has another \`constructor\` than the class in its definition`;
        throw new ValueError('UNSUPPORTED_VALUE', `${problem}; define that one, or convert it`, { culprit: instance });
      } else if (plan.base?.kind !== 'error' || canWrite(value)) {
        extras.set(key, value);
      }
    }
    return extras;
  }

  /** Whether a value under a symbol key that cannot be written is an error. Otherwise it is left out. */
  mustWrite({ variant, base }: ClassPlan): boolean {
    return !this.cloning && (this.symbolKeys || variant.isBare !== undefined || base?.kind === 'error');
  }

  /** `clone` shares the others that it cannot copy. Two instances that shared their state would change each other. */
  private mayLeaveOut(instance: object, key: symbol, plan: ClassPlan): boolean {
    return this.cloning ? plan.variant.hidden?.needsSymbols || !isEnumerable(instance, key) : !this.mustWrite(plan);
  }
}

function hasNoFields(object: object): boolean {
  for (const key in object) if (Object.hasOwn(object, key)) return false;
  return true;
}

/** The symbol keys that travel. Unless `cloning`, they are made by `Symbol.for` and hold no function. */
function symbolKeysOf(object: object, cloning: boolean, hidden: HiddenKeys | undefined): symbol[] {
  const keys = Object.getOwnPropertySymbols(object);
  if (keys.length === 0) return keys;
  return keys.filter((key) => (hidden?.symbols || isEnumerable(object, key)) && (cloning || isData(object, key)));
}

/** A function under a symbol, such as a custom `inspect`, is behaviour. */
function isData(object: object, key: symbol): boolean {
  if (Symbol.keyFor(key) === undefined) return false;
  const { value } = Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
  return !isCode(value);
}
