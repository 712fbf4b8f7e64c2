// What writing and reading agree on. See protocol/msgpack.md.

export const MSGPACK_VERSION = 1;

/** A map with this key is a *mark*: it stands for something that plain MessagePack lacks. The value is its kind. */
export const MARK = `$cg${MSGPACK_VERSION}`;

const ANY_MARK = /^\$cg[1-9]\d*$/;
const DOLLAR = 0x24;

/** Whether a key is the mark of this or a later version. */
export function isMarkKey(key: string): boolean {
  return key.charCodeAt(0) === DOLLAR && ANY_MARK.test(key);
}

/** Whether a key may stand in a plain map. Other libraries rename or refuse `__proto__`. */
export function isPlainKey(key: string): boolean {
  return key !== '__proto__' && !isMarkKey(key);
}

/** An integer up to this magnitude is read as a number, and a larger one as a bigint. */
export const MAX_EXACT = 2 ** 53;

/** The first byte of a value. Each of the `Fix` ones starts a range, and has the value or the length added to it. */
export const enum Token {
  FixMap = 0x80,
  FixArray = 0x90,
  FixStr = 0xa0,
  Nil = 0xc0,
  False = 0xc2,
  True,
  Bin8,
  Bin16,
  Bin32,
  Ext8,
  Ext16,
  Ext32,
  Float32,
  Float64,
  Uint8,
  Uint16,
  Uint32,
  Uint64,
  Int8,
  Int16,
  Int32,
  Int64,
  FixExt1,
  FixExt2,
  FixExt4,
  FixExt8,
  FixExt16,
  Str8,
  Str16,
  Str32,
  Array16,
  Array32,
  Map16,
  Map32,
  FixNegative,
}

/** The one extension type that the standard defines. */
export const TIMESTAMP = -1;

/** What msgpackr adds by default. Each is an extension with one byte of data, and none is ever written here. */
export const enum Msgpackr {
  /** Types. */
  Undefined = 0,
  Record = 0x72,
  /** The data of a timestamp. */
  InvalidDate = 0xff,
}
