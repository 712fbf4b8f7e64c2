// From a state to an instance, in steps that settle.ts can interleave within a cycle.

import { quote, reasonOf } from '../../protocol/errors.ts';
import { keyStep } from '../core/path.ts';
import { hookFailed, ValueError } from '../core/value-error.ts';
import { EXTRAS_KEY } from '../values/classes.ts';
import { createLeaf } from '../values/leaves.ts';
import { type Fields, pick, setOwn } from '../values/properties.ts';
import { isObject } from '../values/reflect.ts';
import type { Binding } from './binding.ts';
import { allocateInstance, isPlainBuiltin, restoreContents, setField, suits } from './contents.ts';
import type { Rules } from './definition.ts';
import { restoreExtras } from './extras.ts';
import type { ClassPlan } from './plan.ts';
import { asState, checkFields, checkState } from './saving.ts';
import { type Checking, defaultOf } from './type.ts';
import { UnknownInstance } from './unknown-instance.ts';

/** Stands for an instance from when its record is met until it has been made. A migration in a cycle may see one. */
export class Pending {
  contents: unknown = undefined;
  /** Its symbol keys and the like, once they have been taken out of the state. */
  extras: unknown = undefined;
  instance: object | undefined = undefined;
  /** Why it cannot be made, once that is known. */
  failure: ValueError | undefined;

  constructor(
    readonly binding: Binding,
    public state: Fields,
  ) {
    this.failure = binding.refusal;
  }
}

const failed = (hook: string, name: string, cause: unknown, suffix?: string): ValueError =>
  hookFailed(`\`${hook}\` of ${quote(name)}`, cause, undefined, suffix);

/** Makes the empty instance, unless that is up to `create`. */
export function begin(pending: Pending): void {
  if (pending.failure) throw pending.failure;
  const { plan, label } = pending.binding;
  if (label.hasContents && !isPlainBuiltin(pending.contents))
    throw new ValueError('MALFORMED', "An instance's contents are no built-in");
  if (!plan) {
    pending.instance = new UnknownInstance(label.classes, label.units, pending.state, pending.contents);
    return;
  }
  if (!suits(pending.contents, plan.base)) {
    const extended = plan.base?.type ?? 'no built-in';
    throw new ValueError(
      'TYPE_MISMATCH',
      `${quote(plan.name)} extends ${extended} here, which is not what the data holds`,
    );
  }
  if (!plan.create) pending.instance = allocateInstance(plan, pending.contents);
}

/** Brings the state up to date: migrations run, unknown fields go, and missing ones take their defaults. */
export function upgrade(pending: Pending, checking: Checking): void {
  const { plan, migrations } = pending.binding;
  if (!plan) return;
  let { state } = pending;
  if (plan.variant.hasExtras) {
    pending.extras = state[EXTRAS_KEY];
    delete state[EXTRAS_KEY];
  }
  for (const { hook, run } of migrations) {
    let next: unknown;
    try {
      next = run(state);
    } catch (cause) {
      throw hookFailed(hook, cause);
    }
    state = asState(next, hook);
  }
  // What a migration returns may be frozen or shared, so it is never written to.
  if (migrations.length > 0 || !takesAll(plan, state)) {
    state = pick(
      state,
      Object.keys(state).filter((key) => plan.takes(key)),
    );
  }
  for (const [key, type] of plan.defaults)
    if (!Object.hasOwn(state, key)) setOwn(state, key, defaultOf(type, checking, keyStep(key)));
  pending.state = state;
}

function takesAll(plan: ClassPlan, state: Fields): boolean {
  if (!plan.closed && plan.transients.size === 0) return true;
  for (const key in state) if (!plan.takes(key)) return false;
  return true;
}

/** The keys of the state that `create` is given. */
export function neededKeys({ binding, state }: Pending): readonly string[] {
  return binding.plan?.createFrom?.filter((key) => Object.hasOwn(state, key)) ?? Object.keys(state);
}

function givenToCreate(pending: Pending, plan: ClassPlan): Fields {
  const { state, contents } = pending;
  const given = plan.createFrom ? pick(state, neededKeys(pending)) : state;
  const wantsMessage = plan.isMessage('message') && (plan.createFrom?.includes('message') ?? true);
  const message = wantsMessage ? (contents as Error | undefined)?.message : undefined;
  return typeof message === 'string' ? { message, ...given } : given;
}

export function create(pending: Pending, checking: Checking): void {
  const { plan } = pending.binding;
  if (!plan?.create) return;
  const given = givenToCreate(pending, plan);
  checkFields(plan, plan.createTypes, given, checking);
  const { leaf } = plan.variant;
  pending.instance = leaf ? createLeaf(leaf, given, checking) : construct(plan, given);
}

/** Calls `create`. */
export function construct(plan: ClassPlan, given: Fields): object {
  const { create: make } = plan;
  let instance: unknown;
  try {
    instance = make?.(given);
  } catch (cause) {
    throw failed('create', plan.name, cause);
  }
  if (!isObject(instance) || !Object.prototype.isPrototypeOf.call(plan.prototype, instance)) {
    throw new ValueError(
      'HOOK_FAILED',
      `\`create\` of ${quote(plan.name)} must return an instance of its class, at once`,
    );
  }
  return instance;
}

/** Gives the instance its built-in contents, and the fields that no hook is responsible for. */
export function fill(pending: Pending): void {
  const { binding, state, contents } = pending;
  const { plan } = binding;
  if (!plan) return;
  const instance = pending.instance as object;
  try {
    if (plan.base && contents !== undefined) restoreContents(instance, plan.base, contents as object, state);
    for (const key of plan.createTakesAll ? [] : Object.keys(state)) {
      if (plan.sets(key)) setField(instance, plan.base, key, state[key]);
    }
    // A class that says which fields it has takes no other keys.
    if (plan.variant.hasExtras && plan.savesOwnFields)
      restoreExtras(instance, pending.extras, plan.levels.at(-1)?.Class);
  } catch (cause) {
    throw unfillable(plan, instance, cause);
  }
}

export function unfillable(plan: ClassPlan, instance: object, cause: unknown): ValueError {
  const fix = Object.isExtensible(instance) ? '' : '; a frozen instance must get all its fields from `create`';
  const message = `The instance of ${quote(plan.name)} does not take its data: ${reasonOf(cause)}${fix}`;
  return new ValueError(plan.create ? 'HOOK_FAILED' : 'TYPE_MISMATCH', message, { cause });
}

export function check({ binding: { plan }, state }: Pending, checking: Checking): void {
  if (plan && plan.types.size > 0 && !plan.createTakesAll) checkState(plan, state, checking);
}

export function complete({ binding: { plan }, state, instance }: Pending): void {
  if (plan && instance) load(plan, instance, state);
}

/** Makes the transient members, then runs the `load` hooks, base first. */
export function load(plan: ClassPlan, instance: object, state: Fields): void {
  if (plan.transients.size > 0) makeTransients(instance, plan);
  for (const { name, rules } of plan.loaders) {
    try {
      if (plan.setsUndeclared && rules.save && !rules.fields) loadShared(rules, instance, state);
      else rules.load?.(instance, state);
    } catch (cause) {
      throw failed('load', name, cause);
    }
  }
}

function makeTransients(instance: object, plan: ClassPlan): void {
  // A frozen instance has the members that its constructor gave it.
  if (!Object.isExtensible(instance) && Object.isFrozen(instance)) return;
  for (const [key, make] of plan.transients) {
    try {
      const value = make(instance);
      // The definition names this member, not the data, so its setter may run.
      if (!(key in instance && Reflect.set(instance, key, value))) setOwn(instance, key, value);
    } catch (cause) {
      throw failed('transient', plan.name, cause, keyStep(key));
    }
  }
}

/**
 * Another level has set every key by default, including those that only this level's `save` made up, and nothing
 * declares which they are. So a key that this `load` reads is first taken off the instance, and is put back afterwards
 * unless `load` has set it or `save` accounts for it.
 */
function loadShared({ save, load: run }: Rules, instance: object, state: Fields): void {
  const taken = new Set<string>();
  const get = (_: Fields, key: string | symbol): unknown => {
    const isCopy = typeof key === 'string' && Object.hasOwn(state, key) && Object.hasOwn(instance, key);
    if (isCopy && !taken.has(key) && Object.is((instance as Fields)[key], state[key])) {
      if (Reflect.deleteProperty(instance, key)) taken.add(key);
    }
    return Reflect.get(state, key);
  };
  run?.(instance, new Proxy(state, { get }));
  const missing = [...taken].filter((key) => !Object.hasOwn(instance, key));
  if (missing.length === 0 || !Object.isExtensible(instance)) return;
  const saved = save?.(instance) as Fields;
  for (const key of missing) if (saved[key] === undefined && !(key in instance)) setOwn(instance, key, state[key]);
}

/** All the steps, for an instance whose state is complete. */
export function finish(pending: Pending, checking: Checking): object {
  begin(pending);
  upgrade(pending, checking);
  check(pending, checking);
  create(pending, checking);
  fill(pending);
  complete(pending);
  return pending.instance as object;
}
