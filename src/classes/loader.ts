import type { ClassLabel } from '../../protocol/layout.ts';
import { Memory, Time } from '../core/costs.ts';
import { ValueError } from '../core/value-error.ts';
import type { InstanceShape, Loader, Reading } from '../values/classes.ts';
import type { Fields } from '../values/properties.ts';
import { type Binding, bind, isDirect } from './binding.ts';
import { checkMembers } from './checks.ts';
import type { FieldRules } from './field-rule.ts';
import { InstanceFactory } from './instance-factory.ts';
import { finish, Pending } from './loading.ts';
import type { ClassPlan } from './plan.ts';
import type { ClassRegistry } from './registry.ts';
import { settle } from './settle.ts';
import type { Checking } from './type.ts';

/** The state of a pending instance, until its own has been read. */
const NO_STATE: Fields = Object.freeze({});

/** A shape of the binary format, bound to a class. */
export class BoundShape implements InstanceShape {
  readonly binding: Binding;
  readonly prototype: object | undefined;
  readonly rules: FieldRules | undefined;
  readonly hasChecks: boolean;
  /** Set for instances that have hooks and are up to date, which can be made the short way. */
  readonly factory: InstanceFactory | undefined;

  /** `clone` gives the plan, so that no class is looked up by name. */
  constructor(
    registry: ClassRegistry,
    label: ClassLabel,
    keys: readonly string[] | undefined,
    known?: { plan?: ClassPlan },
  ) {
    const binding = known ? { label, plan: known.plan, migrations: [] } : bind(label, registry, keys);
    const direct = keys && isDirect(binding, keys) ? binding.plan : undefined;
    this.binding = binding;
    this.prototype = direct?.prototype;
    this.rules = direct?.rulesFor(keys ?? []);
    this.hasChecks = this.rules !== undefined;
    this.factory = keys && !direct ? InstanceFactory.of(binding, keys) : undefined;
  }
}

/** Makes each instance as soon as all that it holds is complete. The rest, which are in cycles, are left to `settle`. */
export class ClassLoader implements Loader<BoundShape> {
  private readonly checking: Checking;
  private readonly finished: object[] = [];
  private readonly unchecked: [object, ClassPlan][] = [];
  private hasPending = false;
  private hasFailed = false;

  constructor(
    private readonly registry: ClassRegistry,
    private readonly reading: Reading,
  ) {
    this.checking = registry.checking(reading.isLinked, reading.budget, reading.importer);
  }

  open({ binding }: BoundShape): object {
    const { plan } = binding;
    this.reading.budget.spend(0, plan?.create && plan.base?.kind === 'error' ? Time.MadeError : Time.Container);
    return new Pending(binding, NO_STATE);
  }

  close(
    pending: Pending,
    { factory }: BoundShape,
    state: Fields,
    contents: unknown,
    isSettled: boolean,
  ): object | undefined {
    pending.state = state;
    pending.contents = contents;
    if (isSettled && !this.hasFailed) {
      try {
        const instance = factory?.make(state, this.checking) ?? finish(pending, this.checking);
        this.finished.push(instance);
        return instance;
      } catch (failure) {
        if (!(failure instanceof ValueError)) throw failure;
        // Reading goes on, since the path to this instance is known only once its holders exist.
        pending.failure = failure;
        this.hasFailed = true;
      }
    }
    this.hasPending = true;
    this.reading.budget.spend(Memory.Heavy, Time.Heavy);
    return undefined;
  }

  /** A field that is wrong waits too: only a walk of the finished graph can give its path. */
  check(instance: object, { rules, binding }: BoundShape, isSettled: boolean): boolean {
    // They come in the order of the keys, of which none is a number.
    const values = Object.values(instance);
    let fits = isSettled;
    for (let i = 0; fits && i < values.length; i++) fits = rules?.[i]?.accepts(values[i], this.checking) ?? true;
    if (!fits) this.unchecked.push([instance, binding.plan as ClassPlan]);
    return fits;
  }

  keep(value: object): void {
    this.finished.push(value);
  }

  finish(root: unknown, walkTime: number, arrayProperties: boolean): unknown {
    const { registry, checking, reading } = this;
    const fits = ([instance, { members }]: [object, ClassPlan]): boolean => !checkMembers(instance, members, checking);
    if (!this.hasPending && this.unchecked.every(fits)) return root;
    reading.budget.spend(0, walkTime);
    const { cloning } = reading;
    return settle({ root, registry, checking, cloning, arrayProperties, finished: new Set(this.finished) });
  }
}
