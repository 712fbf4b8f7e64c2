import { defineOwn, type Fields } from './properties.ts';
import { globalClass } from './reflect.ts';

/** The properties of an error that are data even where they are not enumerable. */
export const ERROR_PARTS: readonly string[] = ['stack', 'name', 'message', 'cause', 'errors', 'error', 'suppressed'];

/** What is written of an error. */
export interface ErrorParts {
  /** Those of its parts that are not enumerable. */
  readonly hidden: Fields;
  readonly fields: Fields;
}

const INHERITABLE = ERROR_PARTS.slice(0, 3);

/** Bun, Safari and Firefox put the place where an error was made into hidden properties. Its stack says the same. */
const PLACE = /^(line|column|sourceURL|original(Line|Column)|fileName|(line|column)Number)$/;
let engineAddsPlace: boolean | undefined;

function isEnginePlace(key: string): boolean {
  if (!PLACE.test(key)) return false;
  engineAddsPlace ??= Object.getOwnPropertyNames(new Error()).some((own) => PLACE.test(own));
  return engineAddsPlace;
}

/**
 * Those parts that are not among the error's enumerable fields. An inherited one counts if the class that the error
 * will arrive as, whose prototype is `target`, would not supply it.
 */
export function hiddenKeys(error: object, target: object): string[] {
  return ERROR_PARTS.filter((key) => {
    const own = Object.getOwnPropertyDescriptor(error, key);
    if (own) return !own.enumerable;
    if (!INHERITABLE.includes(key)) return false;
    // Firefox keeps the stack behind an inherited accessor.
    if (key === 'stack') return typeof peek(error, key) === 'string' && peek(error, key) !== '';
    return Object.getPrototypeOf(error) !== target && peek(error, key) !== inheritedValue(target, key);
  });
}

/**
 * The names of an error's other data: own properties that are not enumerable, and what it inherits from prototypes
 * that it will not arrive with. A leading underscore marks what is internal to a library.
 */
export function otherKeys(error: object, prototypes: readonly object[], wantsInternals: boolean): string[] {
  const keys: string[] = [];
  for (const holder of [error, ...prototypes]) {
    const isOwn = holder === error;
    for (const key of Object.getOwnPropertyNames(holder)) {
      if (isOwn ? ERROR_PARTS.includes(key) : INHERITABLE.includes(key) || Object.hasOwn(error, key)) continue;
      if (isOwn && isEnginePlace(key)) continue;
      const { value, get, writable, enumerable } = Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor;
      // What a prototype has and cannot change is a constant of the class.
      const isData = get !== undefined || (typeof value !== 'function' && (isOwn || writable));
      if (isData && !(isOwn && enumerable) && (wantsInternals || !key.startsWith('_'))) keys.push(key);
    }
  }
  return keys;
}

function inheritedValue(prototype: object | null, key: string): unknown {
  if (!prototype) return undefined;
  const own = Object.getOwnPropertyDescriptor(prototype, key);
  return own ? own.value : inheritedValue(Object.getPrototypeOf(prototype), key);
}

/** A member of an error, or `undefined` if its getter throws. */
export function peek(error: object, key: string): unknown {
  try {
    return (error as Fields)[key];
  } catch {
    return undefined;
  }
}

export function errorPrototype(type: string): object {
  return (globalClass(type) ?? Error).prototype;
}

/** A real error with no own properties. No stack is captured: it would be the reader's, and costs microseconds. */
export function blankError(prototype: object): Error {
  const { stackTraceLimit } = Error;
  const limited = typeof stackTraceLimit === 'number' && Reflect.set(Error, 'stackTraceLimit', 0);
  const error = new Error();
  if (limited) Error.stackTraceLimit = stackTraceLimit;
  delete error.stack;
  return Object.setPrototypeOf(error, prototype);
}

/** Returns false if no error has such a part. */
export function setHidden(error: object, key: string, value: unknown): boolean {
  if (!ERROR_PARTS.includes(key)) return false;
  defineOwn(error, key, value, false);
  return true;
}
