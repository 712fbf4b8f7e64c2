import { quote } from '../../protocol/errors.ts';

// The steps that make up an error's `path`. The contents of a built-in's subclass add no step of their own.

const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;
const INDEX = /^(?:0|[1-9]\d{0,9})$/;
export const MAX_ARRAY_LENGTH = 2 ** 32 - 1;

export function isIndex(key: string): boolean {
  return INDEX.test(key) && Number(key) < MAX_ARRAY_LENGTH;
}

/** The step to a property or an array's element: `.name`, `["odd key"]` or `[3]`. */
export function keyStep(key: string | number): string {
  if (typeof key === 'number' || isIndex(key)) return `[${key}]`;
  return IDENTIFIER.test(key) ? `.${key}` : `[${quote(key)}]`;
}

/** The step to the key of a `Map`'s entry. */
export function mapKeyStep(position: number): string {
  return `.keys()[${position}]`;
}

/** The step to a member of a `Set`. */
export function memberStep(position: number): string {
  return `.values()[${position}]`;
}

/** The step to the value of a `Map`'s entry: by key where the key can be spelt. */
export function mapValueStep(key: unknown, position: number): string {
  if (typeof key === 'string') return `.get(${quote(key)})`;
  return Number.isFinite(key) ? `.get(${key})` : memberStep(position);
}
