// The codec of `cablegram/lite`: the same binary format, given only the standard classes.
import { CablegramError } from '../../protocol/errors.ts';
import { givenLimits, LOCAL_LIMITS } from '../core/limits.ts';
import { checkOptions } from '../core/options.ts';
import { BinaryCodec } from '../formats/binary/binary-codec.ts';
import { cloneValue } from '../formats/binary/copier.ts';
import { Generator } from '../formats/binary/record-factory.ts';
import { standardClasses } from '../values/standard-classes.ts';
import type { Codec } from './codec.ts';
import { asBytes } from './input.ts';
import { BinaryMessages } from './message-codec.ts';

const binary = new BinaryCodec(
  standardClasses,
  { references: true, arrayProperties: false, symbolKeys: false },
  new Generator(true),
);

/** Serializes a value to bytes. An instance of a class that is not built in is refused. */
export function encode(value: unknown): Uint8Array<ArrayBuffer> {
  return binary.encode(value, LOCAL_LIMITS) as Uint8Array<ArrayBuffer>;
}

/** Reads what `encode` wrote, here or in the full entry. Bad data gives a `CablegramError`. */
export function decode<T = unknown>(
  data: Uint8Array | ArrayBufferLike,
  options?: {
    /** Lets typed arrays be views on the input instead of copies. */
    borrow?: boolean;
  },
): T {
  checkOptions(options, ['borrow'], "decode of 'cablegram/lite'");
  return binary.decode(asBytes(data), LOCAL_LIMITS, options?.borrow === true) as T;
}

/** Makes a deep copy, with its cycles and shared objects. An instance of a class that is not built in is refused. */
export function clone<T>(value: T): T {
  return cloneValue(binary, value, LOCAL_LIMITS) as T;
}

const forChannels: Pick<Codec, 'binary' | 'clone' | 'openMessages'> = {
  binary: binary as unknown as Codec['binary'],
  // Calls copy only the defaults of `input` with it, which is not worth the code of `clone` to a page.
  clone: (value) => decode(encode(value)),
  openMessages({ format, as, limits }, transportLimits) {
    if (format !== undefined || as !== undefined) {
      throw new CablegramError('BAD_OPTION', "In 'cablegram/lite', `format` and `as` need a `codec` from 'cablegram'");
    }
    return new BinaryMessages({ binary }, { ...transportLimits, ...givenLimits(limits) }, undefined);
  },
};

/** As much of a `Codec` as channels and calls use. */
export const liteCodec = forChannels as Codec;
