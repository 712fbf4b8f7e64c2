/** The first byte of each value in a binary message. See binary.md. A const enum, so that a `switch` compiles to a jump table. */
export const enum Tag {
  /** 0x00 to 0x3f are the integers themselves. */
  ShortNarrow = 0x40,
  Repeat = 0x60,
  ShortArray = 0x70,
  ShortRecord = 0x80,
  Uint12 = 0xc0,

  Undefined = 0xd0,
  Null,
  False,
  True,
  Negative8,
  Uint16,
  Uint24,
  Int32,
  Uint48,
  Thousandths24,
  Thousandths32,
  Float32,
  Float64,
  BigInt,
  NegativeBigInt,
  Narrow,
  Wide,
  Symbol,

  Record = 0xe6,
  Array,
  Sparse,
  Map,
  Set,
  Error,
  Later,
  Reference,
  Numbers,
  Date,
  RegExp,
  Url,
  Params,
  Boxed,
  Binary,
  /** Only on a channel and in `clone`: binary data that travels out of band. */
  BinaryOutOfBand,
  /** Only between threads and in `clone`: the next of the objects that travel beside the message. */
  Attachment,
  /** Only in `clone`. */
  StringOutOfBand = 0xff,
}

/** How many values each range of tags can hold by itself. */
export const enum Short {
  Integers = Tag.ShortNarrow,
  Narrow = Tag.Repeat - Tag.ShortNarrow,
  Arrays = Tag.ShortRecord - Tag.ShortArray,
  Records = Tag.Uint12 - Tag.ShortRecord,
}

/** The element type of a `Numbers` array. */
export const enum Packing {
  Uint8,
  Int8,
  Uint16,
  Int16,
  Uint32,
  Int32,
  Float32,
  Float64,
}

export const PACKED_BYTES: readonly number[] = [1, 1, 2, 2, 4, 4, 4, 8];

export const enum Bound {
  /** A container this deep has its body put off until later, so that neither end needs a deep stack. */
  Depth = 128,
  /** How far back a `Repeat` can reach, and the longest string that it can name. */
  RecentStrings = 4096,
  RecentLength = 255,
  /** Keys in a shape. */
  Keys = 1024,
  /** Shapes in a table, and the bytes of their definitions. */
  Shapes = 16384,
  ShapeBytes = 1 << 20,
  /** Elements of a dense array. V8 ends the process when an array grows a little beyond this. */
  Elements = 100_000_000,
}

/** The position in each list is the code on the wire. */
export const BINARY_TYPES: readonly string[] = [
  'ArrayBuffer',
  'DataView',
  'Buffer',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int8Array',
  'Uint16Array',
  'Int16Array',
  'Uint32Array',
  'Int32Array',
  'Float16Array',
  'Float32Array',
  'Float64Array',
  'BigUint64Array',
  'BigInt64Array',
];

export const ELEMENT_BYTES: readonly number[] = [1, 1, 1, 1, 1, 1, 2, 2, 4, 4, 2, 4, 8, 8, 8];

export const ERROR_TYPES: readonly string[] = [
  'Error',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
  'AggregateError',
];
