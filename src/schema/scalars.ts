// The built-in types of the schema language.

export const SCALARS = ['bool', 'integer', 'float', 'bigint', 'string', 'time', 'bytes', 'void'] as const;
export type Scalar = (typeof SCALARS)[number];

export const TYPED_ARRAYS = [
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
] as const;
export type TypedArrayName = (typeof TYPED_ARRAYS)[number];
