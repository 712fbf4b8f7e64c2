import { quote } from '../../protocol/errors.ts';
import { keyStep } from '../core/path.ts';
import type { ValueError } from '../core/value-error.ts';
import { checkMember } from './checks.ts';
import { type Checking, type Mismatch, mismatchError, type Type } from './type.ts';

/** The circumstances of every check on the writing side. */
export const WRITING: Checking = { allowUnknown: true };

export const fieldError = (className: string, mismatch: Mismatch, culprit?: object): ValueError =>
  mismatchError(mismatch, culprit, ` for a field of ${quote(className)}`);

/** A rule for each key of a record, where it has one. */
export type FieldRules = readonly (FieldRule | undefined)[];

/** The checks on a declared field. */
export class FieldRule {
  constructor(
    private readonly className: string,
    private readonly key: string,
    private readonly type: Type,
  ) {}

  /** Whether a value that has been read from data fits. */
  accepts(value: unknown, checking: Checking): boolean {
    return this.type.spec.check(value, checking) === undefined;
  }

  /** Throws unless `value`, which the caller has read from `instance` once, may be written. */
  enforce(instance: object, value: unknown): void {
    const mismatch = checkMember(instance, this.key, value, this.type, WRITING);
    if (mismatch) throw fieldError(this.className, { ...mismatch, path: keyStep(this.key) + mismatch.path }, instance);
  }
}
