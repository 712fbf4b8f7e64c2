// Which own properties travel beside an instance's enumerable fields. The manual promises those that its methods use,
// which only their source tells. Nothing here refuses an instance, and none of its code is run.
import { classOf, isEnumerable, isObject, ownClassOf, ownValue, sourceOf } from '../values/reflect.ts';
import { isCode } from '../values/writable.ts';
import { isLoosePrivate, type Method, methodsOf } from './hidden-state.ts';

export interface HiddenKeys {
  /** Whether symbol keys travel, enumerable or not. */
  readonly symbols?: boolean;
  /** Whether the constructor sets a symbol key that a method reads, or the instance has no fields beside its symbols. */
  readonly needsSymbols?: boolean;
  /** The other properties that travel though they are not enumerable. */
  readonly names: readonly (string | symbol)[];
  /** Whether each instance has its class as its own `constructor`. */
  readonly ownConstructor: boolean;
}

/** `chain` has the prototypes of `sample`. Undefined if its fields are all that travels. */
export function hiddenKeysOf(sample: object, chain: readonly object[], cloning: boolean): HiddenKeys | undefined {
  const methods = methodsOf(chain);
  const isEmpty = Object.keys(sample).length === 0;
  const names = Reflect.ownKeys(sample).filter((key) => {
    const own = Object.getOwnPropertyDescriptor(sample, key) as PropertyDescriptor;
    if (own.enumerable || !('value' in own) || key in Object.getPrototypeOf(sample)) return false;
    const isPrimitive = Object(own.value) !== own.value;
    if (typeof key === 'symbol') return isPrimitive && (cloning || !(isCode(key) || isCode(own.value)));
    // What no method names may belong to a framework that watches the instance, as Vue's `__ob__` does.
    const isUsed = isEmpty || isLoosePrivate(key) || methods.some(({ source }) => source.includes(`this.${key}`));
    return cloning && (isPrimitive || isUsed);
  });
  const keys = Object.getOwnPropertySymbols(sample);
  const isHiddenObject = (key: symbol): boolean => !isEnumerable(sample, key) && isObject(ownValue(sample, key));
  const needsSymbols =
    (isEmpty && keys.some(isHiddenObject)) || readsWhatItSets(setupOf([sample, ...chain], methods), methods);
  const symbols = needsSymbols || (keys.length > 0 && methods.some(showsOtherState));
  const ownConstructor = ownClassOf(sample) !== undefined;
  return symbols || ownConstructor || names.length > 0 ? { symbols, needsSymbols, names, ownConstructor } : undefined;
}

/** Whether a getter or a conversion indexes `this`, or hands it to a function. */
export const showsOtherState = ({ key, source, isGetter }: Method): boolean =>
  (isGetter || key === 'toString' || key === 'toJSON' || key === 'valueOf') && /this\[|[(,]\s*this\s*[,)]/.test(source);

/** The source of the constructors and of the initial values of fields. `holders` each may have a `constructor`. */
export function setupOf(holders: readonly object[], methods: readonly Method[]): string {
  const classes = holders.flatMap((holder) => classOf(holder) ?? []);
  return methods.reduce((text, { source }) => text.replace(source, ''), classes.map(sourceOf).join('\n'));
}

/** Whether a constructor sets `this[key]` and a method reads it, where `key` is no variable of that method. */
function readsWhatItSets(setup: string, methods: readonly Method[]): boolean {
  return [...setup.matchAll(/\[([\w$.]+)\]\s*(?:=(?!=)|;)|\(this,\s*([\w$.]+)\s*,/g)].some(([, set, defined]) => {
    const key = set ?? defined;
    const name = key.replace(/[$.]/g, '\\$&');
    const local = new RegExp(`^[^)]*[(,{.]\\s*${name}\\s*[,)=}]|\\b(?:var|let|const)\\s+${name}(?![\\w$])`);
    return !/^\d/.test(key) && methods.some(({ source }) => source.includes(`this[${key}]`) && !local.test(source));
  });
}
