import { defineOwn, type Fields } from './properties.ts';
import { globalClass } from './reflect.ts';

/** The properties of an error that are data even where they are not enumerable. */
export const ERROR_PARTS: readonly string[] = ['stack', 'name', 'message', 'cause', 'errors', 'error', 'suppressed'];

const INHERITABLE = ERROR_PARTS.slice(0, 3);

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
    if (key === 'stack') return typeof (error as Fields).stack === 'string' && (error as Fields).stack !== '';
    return Object.getPrototypeOf(error) !== target && (error as Fields)[key] !== inheritedValue(target, key);
  });
}

function inheritedValue(prototype: object | null, key: string): unknown {
  if (!prototype) return undefined;
  const own = Object.getOwnPropertyDescriptor(prototype, key);
  return own ? own.value : inheritedValue(Object.getPrototypeOf(prototype), key);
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
