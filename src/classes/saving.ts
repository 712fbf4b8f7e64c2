// From an instance to its state. loading.ts is the way back.
import { quote } from '../../protocol/errors.ts';
import { keyStep } from '../core/path.ts';
import { hookFailed, ValueError } from '../core/value-error.ts';
import { type Fields, setPlain } from '../values/properties.ts';
import { ownClassOf } from '../values/reflect.ts';
import { checkMembers, hasMember, isRecord, type Members } from './checks.ts';
import { isElement } from './contents.ts';
import { fieldError, WRITING } from './field-rule.ts';
import type { ClassPlan } from './plan.ts';
import type { Checking } from './type.ts';

export function checkState(plan: ClassPlan, state: object, checking: Checking, culprit?: object): void {
  checkFields(plan, plan.members, state, checking, culprit);
}

/** `checkState` for some of the fields. */
export function checkFields(
  plan: ClassPlan,
  types: Members,
  state: object,
  checking: Checking,
  culprit?: object,
): void {
  const mismatch = checkMembers(state, types, checking);
  if (mismatch) throw fieldError(plan.name, mismatch, culprit);
}

/** Refuses what a hook returned in place of a state. */
export function asState(result: unknown, hook: string, culprit?: object): Fields {
  if (isRecord(result)) return result as Fields;
  throw new ValueError('HOOK_FAILED', `${hook} must return the state as an object with fields, at once`, { culprit });
}

/** One flat record, to which each level of the class adds, base first. */
export function saveState(instance: object, plan: ClassPlan): Fields {
  const state: Fields = {};
  const take = (source: object, keys: readonly string[], mayLack: boolean): void => {
    for (const key of keys) {
      if (plan.transients.has(key) || (mayLack && !hasMember(source, key))) continue;
      try {
        setPlain(state, key, (source as Fields)[key]);
      } catch (cause) {
        // An error gets through without it.
        if (plan.base?.kind === 'error' && !plan.types.has(key)) continue;
        throw hookFailed('A getter', cause, instance, keyStep(key));
      }
    }
  };
  // Own fields come first, so that what a `save` at any level makes of a member is what gets written.
  if (plan.savesOwnFields) {
    const isClass = plan.variant.hidden?.ownConstructor && ownClassOf(instance);
    const keys = Object.keys(instance).filter((key) => !isClass || key !== 'constructor');
    take(instance, plan.base ? keys.filter((key) => !isElement(key, plan.base)) : keys, false);
  }
  for (const { name, rules } of plan.levels) {
    const source = rules.save ? callSave(name, rules.save, instance) : instance;
    if (rules.fields) take(source, Object.keys(rules.fields), true);
    else if (rules.save) take(source, Object.keys(source), false);
  }
  checkState(plan, state, WRITING, instance);
  return state;
}

function callSave(name: string, save: (instance: object) => unknown, instance: object): object {
  const hook = (): string => `\`save\` of ${quote(name)}`;
  let saved: unknown;
  try {
    saved = save(instance);
  } catch (cause) {
    throw hookFailed(hook(), cause, instance);
  }
  return isRecord(saved) ? saved : asState(saved, hook(), instance);
}
