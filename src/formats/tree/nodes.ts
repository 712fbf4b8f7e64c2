/**
 * A value as plain data: what formats write and read. Apart from the `Uint8Array` in a `bytes` node, it is JSON.
 *
 * `describe` nests nodes at most 120 deep, so a format may recurse. An object that lies deeper moves to `detached` and
 * leaves a `ref` in its place. `rebuild` takes any depth, and a `ref` before or after the node that it names.
 */
export interface Tree {
  /** The value itself. */
  root: TreeItem;
  /** The objects that lie too deep to be nested. A `ref` stands for each. */
  detached: TreeObject[];
}

/** A number here is finite and not `-0`. A string may hold lone surrogates. */
export type TreeItem = null | boolean | number | string | TreeNode;

/** A property of an object. */
export type TreeField = [key: string, value: TreeItem];

/** A value that JSON has no form for, told apart by `kind`. */
export type TreeNode =
  | { kind: 'undefined' }
  | { kind: 'number'; text: 'NaN' | 'Infinity' | '-Infinity' | '-0' }
  /** In decimal. */
  | { kind: 'bigint'; text: string }
  | { kind: 'symbol'; key: string }
  | { kind: 'ref'; id: string }
  | TreeObject;

/** Anything with an identity. It has an `id` only if a `ref` names it. */
export type TreeObject = { id?: string } & (
  | { kind: 'object'; fields: TreeField[]; nullPrototype?: boolean }
  | { kind: 'array'; items: TreeItem[] }
  /** An array with holes or named properties. Indices are keys in decimal. */
  | { kind: 'sparse'; length: number; fields: TreeField[] }
  | { kind: 'map'; entries: [key: TreeItem, value: TreeItem][] }
  | { kind: 'set'; items: TreeItem[] }
  /** Milliseconds since 1970, or `null` for an invalid date. */
  | { kind: 'date'; time: number | null }
  | { kind: 'regexp'; source: string; flags: string }
  | { kind: 'url'; href: string }
  | { kind: 'params'; query: string }
  | { kind: 'boxed'; value: TreeItem }
  /** `type` is `ArrayBuffer`, `DataView`, `Buffer` or a typed array's name. `bytes` is little-endian; do not change it. */
  | { kind: 'bytes'; type: string; bytes: Uint8Array }
  /** `type` is a built-in class. `hidden` has the non-enumerable `name`, `message`, `stack`, `cause` and `errors`. */
  | { kind: 'error'; type: string; hidden: TreeField[]; fields: TreeField[] }
  | {
      kind: 'instance';
      /** The instance's own class, then its defined bases, nearest first. */
      classes: { name: string; version: number }[];
      fields: TreeField[];
      units?: [key: string, unit: string][];
      /** For a subclass of a built-in such as `Map` or `Error`: what it holds as that built-in. */
      contents?: TreeItem;
    }
);

export const MAX_TREE_DEPTH = 120;

/** @internal A part of a tree that is already the value. Only a format's own code can make one, and no data. */
export class Finished {
  constructor(readonly value: object) {}
}
