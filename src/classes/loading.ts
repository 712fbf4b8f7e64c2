// From a state to an instance, in steps that settle.ts can interleave within a cycle.
import { quote, reasonOf } from '../../protocol/errors.ts';
import { isObject } from '../values/builtins.ts';
import { Fault, hookFailed } from '../values/fault.ts';
import { keyStep } from '../values/path.ts';
import { type Fields, pick, setOwn } from '../values/properties.ts';
import type { Binding } from './binding.ts';
import { checkMembers } from './checks.ts';
import { allocateInstance, isElement, isPlainBuiltin, pour, suits } from './contents.ts';
import type { Rules } from './definition.ts';
import type { ClassPlan } from './plan.ts';
import { asState, checkState } from './saving.ts';
import { type Checking, defaultOf, mismatchFault } from './type.ts';
import { UnknownInstance } from './unknown-instance.ts';

/** Stands for an instance from when its record is met until it has been made. A migration in a cycle may see one. */
export class Pending {
  contents: unknown = undefined;
  instance: object | undefined = undefined;
  /** Why it cannot be made, once that is known. */
  fault: Fault | undefined;

  constructor(
    readonly binding: Binding,
    public state: Fields,
  ) {
    this.fault = binding.refusal;
  }
}

function attempt<T>(hook: string, plan: ClassPlan | string, run: () => T, suffix?: string): T {
  try {
    return run();
  } catch (cause) {
    throw hookFailed(`\`${hook}\` of ${quote(typeof plan === 'string' ? plan : plan.name)}`, cause, undefined, suffix);
  }
}

/** Makes the empty instance, unless that is up to `create`. */
export function begin(pending: Pending): void {
  if (pending.fault) throw pending.fault;
  const { plan, label } = pending.binding;
  if (label.hasContents && !isPlainBuiltin(pending.contents))
    throw new Fault('MALFORMED', "An instance's contents are no built-in");
  if (!plan) {
    pending.instance = new UnknownInstance(label.classes, label.units, pending.state, pending.contents);
    return;
  }
  if (!suits(pending.contents, plan.base)) {
    const extended = plan.base?.type ?? 'no built-in';
    throw new Fault('TYPE_MISMATCH', `${quote(plan.name)} extends ${extended} here, which is not what the data holds`);
  }
  if (!plan.create) pending.instance = allocateInstance(plan, pending.contents);
}

/** Brings the state up to date: migrations run, unknown fields go, and missing ones take their defaults. */
export function upgrade(pending: Pending, checking: Checking): void {
  const { plan, migrations } = pending.binding;
  if (!plan) return;
  let { state } = pending;
  for (const { hook, run } of migrations) {
    let next: unknown;
    try {
      next = run(state);
    } catch (cause) {
      throw hookFailed(hook, cause);
    }
    state = asState(next, hook);
  }
  const keys = Object.keys(state);
  const taken = keys.filter((key) => plan.takes(key));
  if (taken.length < keys.length || migrations.length > 0) state = pick(state, taken);
  for (const [key, type] of plan.types) {
    if (type.spec.fallback && !Object.hasOwn(state, key)) setOwn(state, key, defaultOf(type, checking));
  }
  pending.state = state;
}

/** The keys of the state that `create` is given. */
export function neededKeys({ binding, state }: Pending): readonly string[] {
  return binding.plan?.createFrom?.filter((key) => Object.hasOwn(state, key)) ?? Object.keys(state);
}

export function create(pending: Pending, checking: Checking): void {
  const { plan } = pending.binding;
  if (!plan?.create) return;
  const { createFrom, create: make } = plan;
  const given = createFrom ? pick(pending.state, neededKeys(pending)) : pending.state;
  const types = createFrom ? [...plan.types].filter(([key]) => createFrom.includes(key)) : plan.types;
  const mismatch = checkMembers(given, types, checking);
  if (mismatch) throw mismatchFault(mismatch, undefined, ` for a field of ${quote(plan.name)}`);
  const instance = attempt('create', plan, () => make(given));
  if (!isObject(instance) || !Object.prototype.isPrototypeOf.call(plan.prototype, instance)) {
    throw new Fault('HOOK_FAILED', `\`create\` of ${quote(plan.name)} must return an instance of its class, at once`);
  }
  pending.instance = instance;
}

/** Gives the instance its built-in contents, and the fields that no hook is responsible for. */
export function fill(pending: Pending): void {
  const { binding, state, contents } = pending;
  const { plan } = binding;
  if (!plan) return;
  const instance = pending.instance as object;
  try {
    if (plan.base && contents !== undefined && Object.isExtensible(instance))
      pour(contents as object, instance, plan.base);
    if (plan.create && !plan.createFrom) return;
    for (const key of Object.keys(state)) {
      if (!isSetByDefault(plan, key)) continue;
      if (isElement(key, plan.base) || (key === 'length' && plan.base?.kind === 'array')) {
        throw new Error(`${quote(key)} cannot be a field of a ${plan.base?.type}`);
      }
      setOwn(instance, key, state[key]);
    }
  } catch (cause) {
    const message = `The instance of ${quote(plan.name)} does not take its data: ${reasonOf(cause)}`;
    throw new Fault(plan.create ? 'HOOK_FAILED' : 'TYPE_MISMATCH', message, { cause });
  }
}

/** A declared field belongs to the last level that declares it; any other to the levels that declare none. */
function isSetByDefault({ levels, types, createFrom }: ClassPlan, key: string): boolean {
  if (createFrom?.includes(key)) return false;
  if (types.has(key)) return !levels.findLast(({ fields }) => fields && Object.hasOwn(fields, key))?.rules.load;
  return levels.length === 0 || levels.some(({ rules }) => !rules.fields && !rules.load);
}

export function check({ binding: { plan }, state }: Pending, checking: Checking): void {
  if (plan && plan.types.size > 0 && !(plan.create && !plan.createFrom)) checkState(plan, state, checking);
}

/** Makes the transient members, then runs the `load` hooks, base first. */
export function load({ binding: { plan }, state, instance }: Pending): void {
  if (!plan || !instance) return;
  for (const [key, make] of plan.transients) {
    // A frozen instance has the members that its constructor gave it.
    if (Object.isExtensible(instance) || !Object.isFrozen(instance)) {
      attempt('transient', plan, () => setTransient(instance, key, make(instance)), keyStep(key));
    }
  }
  for (const { name, rules } of plan.levels) {
    if (!rules.load) continue;
    const sharesKeys = rules.save && !rules.fields && plan.levels.some((level) => !level.fields && !level.rules.load);
    attempt('load', name, () => (sharesKeys ? loadShared(rules, instance, state) : rules.load?.(instance, state)));
  }
}

function setTransient(instance: object, key: string, value: unknown): void {
  if (Object.hasOwn(instance, key)) (instance as Fields)[key] = value;
  else setOwn(instance, key, value);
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
  load(pending);
  return pending.instance as object;
}
