import { isIndex } from '../core/path.ts';
import { type Fields, pick } from '../values/properties.ts';
import { type Binding, isCurrent } from './binding.ts';
import { setField } from './contents.ts';
import { construct, load, unfillable } from './loading.ts';
import type { ClassPlan } from './plan.ts';
import type { Check, Checking } from './type.ts';

/**
 * `finish` for the usual case: records that have one list of keys, are up to date, and hold only finished values. What
 * that leaves to do is worked out once, instead of for each instance.
 */
export class InstanceFactory {
  private readonly checkedKeys: readonly string[];
  private readonly checks: readonly Check[];
  /** What `create` is given, if not the whole state. */
  private readonly needed: readonly string[] | undefined;
  /** The fields that no hook is responsible for. */
  private readonly rest: readonly string[];
  /** Whether plain assignment, which is quicker, does what `setField` would for a key that is not inherited. */
  private readonly isAssignable: boolean;

  private constructor(
    private readonly plan: ClassPlan,
    keys: readonly string[],
  ) {
    const checked = plan.members.filter(([key, { kind }]) => kind !== 'any' && keys.includes(key));
    this.checkedKeys = checked.map(([key]) => key);
    this.checks = checked.map(([, { spec }]) => spec.check);
    this.needed = plan.createFrom?.filter((key) => keys.includes(key));
    this.rest = keys.filter((key) => plan.sets(key));
    this.isAssignable = !plan.create && !keys.some(isIndex);
  }

  static of(binding: Binding, keys: readonly string[]): InstanceFactory | undefined {
    return binding.plan && isCurrent(binding, keys) ? new InstanceFactory(binding.plan, keys) : undefined;
  }

  /** Undefined if a field does not fit, which is left to `finish` to explain. No hook has run then. */
  make(state: Fields, checking: Checking): object | undefined {
    const { plan, checkedKeys, checks, needed, rest } = this;
    for (let i = 0; i < checks.length; i++) if (checks[i](state[checkedKeys[i]], checking)) return undefined;
    const instance = plan.create
      ? construct(plan, needed ? pick(state, needed) : state)
      : Object.create(plan.prototype);
    try {
      for (let i = 0; i < rest.length; i++) {
        const key = rest[i];
        if (this.isAssignable && !(key in plan.prototype)) instance[key] = state[key];
        else setField(instance, undefined, key, state[key]);
      }
    } catch (cause) {
      throw unfillable(plan, instance, cause);
    }
    load(plan, instance, state);
    return instance;
  }
}
