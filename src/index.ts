export { CablegramError, type ErrorCode } from '../protocol/errors.ts';
export * from './channel/index.ts';
export { Cell } from './classes/cell.ts';
export { Cursor } from './classes/cursor.ts';
export { type ClassDefinition, type ClassOptions, defineClass } from './classes/definition.ts';
export { type TypeOptions, t } from './classes/t.ts';
export type { Infer, Type } from './classes/type.ts';
export { UnknownInstance } from './classes/unknown-instance.ts';
export {
  Codec,
  type CodecOptions,
  clone,
  type DecodeOptions,
  decode,
  type EncodeOptions,
  encode,
} from './codec/codec.ts';
export type { Expectation } from './codec/expect.ts';
export type { Limits } from './core/limits.ts';
export type { Format, FormatContext } from './formats/format.ts';
export type { Tree, TreeField, TreeItem, TreeNode, TreeObject } from './formats/tree/nodes.ts';
