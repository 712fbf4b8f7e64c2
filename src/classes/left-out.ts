// Warns of the state that a copy of an instance does without. The copy may well work, so it is not refused.
import { quote } from '../../protocol/errors.ts';
import { ancestry } from '../values/builtins.ts';
import { isEnumerable, ownValue } from '../values/reflect.ts';
import { isCode } from '../values/writable.ts';
import { warnOfLoss } from './advice.ts';
import { setupOf, showsOtherState } from './hidden-keys.ts';
import { methodsOf } from './hidden-state.ts';
import type { ClassPlan } from './plan.ts';

/** For the first instance of a class that is made from its fields alone. */
export function checkLeftOut(sample: object, plan: ClassPlan, cloning: boolean): void {
  const keys = Reflect.ownKeys(sample);
  if (keys.length === 0 && !plan.base && handsItselfOn(ancestry(plan.prototype).chain))
    warnOfLoss(sample, 'any state that it keeps elsewhere, as in a WeakMap: it has no properties');
  // Every RegExp has a `lastIndex`, which never travels.
  if (!cloning) checkKeys(sample, plan.base ? keys.filter((key) => key !== 'lastIndex') : keys, plan);
}

/** Whether a constructor, a getter or a conversion gives `this` to a function, which may file state under it. */
function handsItselfOn(chain: readonly object[]): boolean {
  const methods = methodsOf(chain);
  return methods.some(showsOtherState) || /(?<!\.call|\.apply)\(this,/.test(setupOf(chain, methods));
}

/** Warns if one of these properties holds data that no format writes. Unset values, `false` and marks do not count. */
export function checkKeys(instance: object, keys: readonly (string | symbol)[], plan: ClassPlan): void {
  for (const key of keys) {
    const value = ownValue(instance, key);
    const isData = value === true ? plan.variant.hidden?.needsSymbols : (value ?? false) !== false;
    if (!isData || typeof value === 'function') continue;
    if (typeof key === 'symbol') {
      if (isCode(key)) warnOfLoss(instance, key);
    } else if (!isEnumerable(instance, key) && !(key in plan.prototype) && !plan.transients.has(key)) {
      warnOfLoss(instance, `${quote(key)}, which is not enumerable`);
    }
  }
}
