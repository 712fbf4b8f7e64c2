// Chooses the text for a simple value that is about to be written.

import { printable, quote } from '../../../protocol/errors.ts';
import type { Scalar } from '../scalars.ts';
import type { ValueConstraint } from './description.ts';
import { valueProblem } from './expectations.ts';
import { DocumentError } from './parser.ts';
import type { SimpleType } from './simple-type.ts';
import { formatValue, HOLDS, inZoneOf, isSameValue, otherSpellings, parseValue } from './simple-values.ts';

/**
 * A valid text for a value. `kept` is how a document spelt it, which holds for as long as the value is the same. It is
 * empty where an element took its default.
 */
export function spell(
  value: unknown,
  type: SimpleType,
  scalar: Scalar,
  declared: ValueConstraint,
  kept?: unknown,
): string {
  const isValid = (text: string) => valueProblem(type.normalize(text), type, declared) === undefined;
  if (typeof kept === 'string') {
    const meant = type.normalize(kept === '' ? (declared.default ?? '') : kept);
    if (isValid(meant) && isSameValue(parseValue(meant, type, scalar), value)) return kept;
    const moved = kept && inZoneOf(kept, value, type);
    if (moved && isValid(moved)) return moved;
  }
  // xmllint compares the fixed value of an element as text.
  const { fixed } = declared;
  if (fixed !== undefined && isSameValue(parseValue(type.normalize(fixed), type, scalar), value)) return fixed;
  const usual = formatValue(value, type, (typeof kept === 'string' && kept) || declared.default);
  if (usual === undefined) {
    const held = type.primitive.name === 'date' ? 'a Date at the start of a day' : HOLDS[scalar];
    throw unexpected(type.item ? `an array in which each item is ${held} without blanks` : held, value);
  }
  const problem = valueProblem(type.normalize(usual), type, declared);
  const text = problem === undefined ? usual : otherSpellings(value, usual).find(isValid);
  if (text === undefined) throw new DocumentError(problem as string);
  return text;
}

export function unexpected(expected: string, value: unknown): DocumentError {
  return new DocumentError(`Expected ${expected}, found ${show(value)}`);
}

function show(value: unknown): string {
  if (typeof value === 'string') return `the string ${quote(value, 40)}`;
  if (typeof value === 'function' || typeof value === 'symbol') return `a ${typeof value}`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Date) return value.toJSON() ?? 'an invalid Date';
  const name = Object.getPrototypeOf(value)?.constructor?.name ?? 'Object';
  return name === 'Object'
    ? 'an object'
    : Array.isArray(value)
      ? 'an array'
      : `an instance of ${printable(String(name))}`;
}
