// What the binary format asks about the objects that are no plain built-ins. The full entry answers from its definitions,
// in src/classes, and `cablegram/lite` from standard-classes.ts.
import type { ClassLabel } from '../../protocol/layout.ts';
import type { Budget } from '../core/budget.ts';
import type { Builtin } from './builtins.ts';
import type { Importer } from './exports.ts';
import type { Leaf } from './leaves.ts';
import type { Fields } from './properties.ts';

/** Starts the name of each class that every codec knows. */
export const RESERVED = 'cablegram.';

export const EXTRAS_CLASS = 'cablegram.SymbolKeys';
/** Holds a `Map` from symbol keys to their values. An object's own field of this name moves into that `Map`. */
export const EXTRAS_KEY = '@@symbols';

export interface GraphOptions {
  readonly references: boolean;
  readonly arrayProperties: boolean;
  readonly symbolKeys: boolean;
}

/** For each key of a record, the check on its value, where it has one. A check throws unless the value may be written. */
export type FieldChecks = readonly ({ enforce(instance: object, value: unknown): void } | undefined)[];

/** How the instances of a class are written. */
export interface Plan {
  readonly kind: 'instance';
  readonly label: ClassLabel;
  /** Whether any code of the user's saves an instance. */
  readonly hasSaveHook?: boolean;
  /** Set if a reader needs an instance's fields before it can make it. */
  readonly create?: unknown;
  /** Set if an instance is written as it stands, with no saving. */
  readonly own?: OwnState;
  /** The row that takes an instance apart, if it is a built-in. */
  readonly leaf?: Leaf;
  /** Whether it stands for a plain object that has symbol keys. */
  readonly isPlain?: boolean;
}

export interface OwnState {
  /** The keys to write, or `undefined` for all its own. */
  keysOf(instance: object): readonly string[] | undefined;
  checksFor(keys: readonly string[]): FieldChecks | undefined;
  /** Whether a copy is made by setting those keys on a new object with the same prototype. */
  readonly isCopiedAsItIs: boolean;
}

/** An instance that was read with no definition, and is written as it was read. */
export const UNKNOWN = { kind: 'unknown' } as const;
/** An `Attachment` or `LateBytes`, or a value that the exporter has taken. */
export const EXPORTED = { kind: 'exported' } as const;

export type Strategy<P extends Plan = Plan> = Builtin | P | typeof UNKNOWN | typeof EXPORTED;

/** An instance as it is written. */
export interface Saved {
  readonly label: ClassLabel;
  readonly state: object;
  readonly keys: readonly string[];
  readonly contents: unknown;
}

/** How the records of one shape become instances. */
export interface InstanceShape {
  /** Set if they are made by setting their fields on a new object with this prototype, with no code of the user's. */
  readonly prototype: object | undefined;
  /** Whether such an instance has fields to check. */
  readonly hasChecks?: boolean;
}

/** What a reader has met in one message. */
export interface Reading {
  readonly cloning: boolean;
  /** Whether one object may be met many times. */
  readonly isLinked: boolean;
  readonly budget: Pick<Budget, 'spend'>;
  readonly importer: Importer | undefined;
}

/** Makes the instances of one message. A value is settled if all that it holds is complete. */
export interface Loader<Shape extends InstanceShape = InstanceShape> {
  /** What stands for an instance while its fields are read. */
  open(shape: Shape): object;
  /** The instance, or `undefined` if what `open` gave has to go on standing for it. */
  close(standIn: object, shape: Shape, state: Fields, contents: unknown, isSettled: boolean): object | undefined;
  /** For an instance that the reader has made itself. Returns false if its checks have to wait. */
  check?(instance: object, shape: Shape, isSettled: boolean): boolean;
  /** An object from outside the message, which is not to be looked into. */
  keep?(value: object): void;
  /**
   * Completes what had to wait, and returns the root. `walkTime` is what a walk of the whole message costs, and
   * `hasSparse` says whether an array may have named properties.
   */
  finish?(root: unknown, walkTime: number, hasSparse: boolean): unknown;
}
