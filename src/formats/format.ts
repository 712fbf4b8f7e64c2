import type { ClassDefinition } from '../classes/definition.ts';
import type { Limits } from '../core/limits.ts';
import type { Tree, TreeItem } from './tree/nodes.ts';

/** What a codec lends to a format, so that the format needs to know nothing about values or classes. */
export interface FormatContext {
  /** The limits that hold for this message. */
  readonly limits: Limits;
  /** @internal */
  readonly definitions: readonly ClassDefinition[];
  /** The codec's option of this name. `describe` and `toBinary` already obey it, and the next two. */
  readonly references: boolean;
  /** Whether an array's named properties are written. */
  readonly arrayProperties: boolean;
  /** Whether `Symbol.for` keys are written also beside string keys. */
  readonly symbolKeys?: boolean;
  /** Walks a value, running its classes' `save` hooks, and describes it as plain data. */
  describe(value: unknown): Tree;
  /** The reverse of `describe`. The tree is checked, so it may come straight from a parser. */
  rebuild(tree: Tree): unknown;
  /** @internal Lets a tree hold a value that needs no rebuilding. The context of an older copy of the package lacks it. */
  finished?(value: object): TreeItem;
  /** The value in the native binary format, for formats that wrap it. */
  toBinary(value: unknown): Uint8Array;
  /** The reverse of `toBinary`. */
  fromBinary(bytes: Uint8Array): unknown;
}

/** A way of writing values as text or bytes. The codec applies `limits.maxBytes` to what goes in and comes out. */
export interface Format<Data extends string | Uint8Array = string | Uint8Array> {
  /** Used in error messages, and compared by the two ends of a channel. */
  readonly name: string;
  /** Writes one value. What it throws reaches the caller as `HOOK_FAILED`, unless it is a `CablegramError`. */
  encode(value: unknown, context: FormatContext): Data;
  /** Absent in a write-only format. A text format is given bytes when they come from a file or a channel. */
  decode?(data: string | Uint8Array, context: FormatContext): unknown;
}
