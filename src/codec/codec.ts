import { CablegramError } from '../../protocol/errors.ts';
import { DefinedClasses } from '../classes/classes.ts';
import type { ClassDefinition } from '../classes/definition.ts';
import { givenLimits, type Limits, LOCAL_LIMITS } from '../core/limits.ts';
import { checkOptions } from '../core/options.ts';
import { BinaryCodec } from '../formats/binary/binary-codec.ts';
import { cloneThroughBuffer, cloneValue } from '../formats/binary/copier.ts';
import { Generator } from '../formats/binary/record-factory.ts';
import type { Format } from '../formats/format.ts';
import { type Expectation, expecter } from './expect.ts';
import { FormatMessages } from './format-messages.ts';
import { checkFormat, contextOf, type FullBinary, readFormat, writeFormat } from './formatting.ts';
import { asBytes } from './input.ts';
import { BinaryMessages, type MessageCodec } from './message-codec.ts';

/** The options of `new Codec`. */
export interface CodecOptions {
  /** Class definitions, in any order. */
  types?: Iterable<ClassDefinition>;
  /** The most that one message may hold. Those set here also hold on the channels that use this codec. */
  limits?: Partial<Limits>;
  /** Whether shared objects stay shared and cycles work. Default true; false is faster. */
  references?: boolean;
  /** Whether to write an array's named properties. Default false, because looking for them is slow. */
  arrayProperties?: boolean;
  /**
   * Whether to write the `Symbol.for` keys of every object. Default false, because looking for them is slow: they are
   * then written only where an object has no string keys.
   */
  symbolKeys?: boolean;
  /** `'keep'` reads an instance of an undefined class as an `UnknownInstance`. Default `'throw'`. */
  unknownClasses?: 'throw' | 'keep';
  /** Whether to generate code for shapes that repeat. Default true; false never evaluates code. */
  compile?: boolean;
}

/** The options of `encode`. */
export interface EncodeOptions<Data extends string | Uint8Array = Uint8Array> {
  /** Default: the native binary format. */
  format?: Format<Data>;
}

/** The options of `decode`. */
export interface DecodeOptions<T = unknown> {
  /** Default: the native binary format. */
  format?: Format;
  /** Checks the result, and gives it its type. */
  as?: Expectation<T>;
  /** Lets typed arrays be views on the input instead of copies. */
  borrow?: boolean;
}

const OPTIONS = ['types', 'limits', 'references', 'arrayProperties', 'symbolKeys', 'unknownClasses', 'compile'];
const ENCODE_OPTIONS = ['format'];
const DECODE_OPTIONS = ['format', 'as', 'borrow'];

function flag(name: string, value: unknown, fallback: boolean): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? fallback;
  throw new CablegramError('BAD_OPTION', `\`${name}\` must be true or false`);
}

function binaryCodecFor(options: CodecOptions, copy: (value: unknown) => unknown): FullBinary {
  const { types = [], unknownClasses = 'throw' } = options;
  if (unknownClasses !== 'throw' && unknownClasses !== 'keep') {
    throw new CablegramError('BAD_OPTION', "`unknownClasses` must be 'throw' or 'keep'");
  }
  if (typeof types?.[Symbol.iterator] !== 'function') {
    throw new CablegramError('BAD_OPTION', '`types` must be an array of class definitions');
  }
  return new BinaryCodec(
    DefinedClasses.standard(unknownClasses === 'keep', copy).with([...types]),
    {
      references: flag('references', options.references, true),
      arrayProperties: flag('arrayProperties', options.arrayProperties, false),
      symbolKeys: flag('symbolKeys', options.symbolKeys, false),
    },
    new Generator(flag('compile', options.compile, true)),
  );
}

function encodeWith<Data extends string | Uint8Array>(
  binary: FullBinary,
  limits: Limits,
  value: unknown,
  options?: EncodeOptions<Data>,
): Data {
  if (options === undefined) return binary.encode(value, limits) as Data;
  checkOptions(options, ENCODE_OPTIONS, 'encode');
  const format = options?.format;
  if (format === undefined) return binary.encode(value, limits) as Data;
  checkFormat(format, false);
  return writeFormat(format, value, contextOf(binary, limits, false)) as Data;
}

function decodeWith<T>(binary: FullBinary, limits: Limits, data: unknown, options?: DecodeOptions<T>): T {
  if (options === undefined) return binary.decode(asBytes(data), limits, false) as T;
  checkOptions(options, DECODE_OPTIONS, 'decode');
  const { format, as } = options;
  const borrow = flag('borrow', options.borrow, false);
  const expect = as === undefined ? undefined : expecter(as);
  if (format !== undefined) checkFormat(format, true);
  const value = format
    ? readFormat(format, typeof data === 'string' ? data : asBytes(data), contextOf(binary, limits, borrow))
    : binary.decode(asBytes(data), limits, borrow);
  return expect ? expect(value, binary.classes.checking) : (value as T);
}

/**
 * Writes and reads values, and the classes that it was given. Codecs share nothing.
 *
 * @example
 * ```ts
 * const codec = new Codec({ types: [defineClass(Circle, { name: 'Circle' })] });
 * const circle = codec.decode(codec.encode(new Circle()));
 * ```
 */
export class Codec {
  /** @internal Replaced by `add`, so that nothing cached outlives the classes that it was made for. */
  binary: FullBinary;
  /** @internal The limits that were set explicitly, which then hold on links too. */
  readonly givenLimits: Partial<Limits>;
  /** @internal */
  readonly limits: Limits;

  constructor(options: CodecOptions = {}) {
    checkOptions(options, OPTIONS, 'Codec');
    this.givenLimits = givenLimits(options.limits);
    this.limits = Object.freeze({ ...LOCAL_LIMITS, ...this.givenLimits });
    this.binary = binaryCodecFor(options, (value) => this.clone(value));
  }

  /** Adds definitions, also for channels that are open. If one is refused, none is added. */
  add(...types: ClassDefinition[]): this {
    const { classes, options, generator } = this.binary;
    this.binary = new BinaryCodec(classes.with(types), options, generator);
    return this;
  }

  /** Writes a value as a message that is complete in itself. The result is the caller's own. */
  encode<Data extends string | Uint8Array = Uint8Array<ArrayBuffer>>(
    value: unknown,
    options?: EncodeOptions<Data>,
  ): NoInfer<Data> {
    return encodeWith(this.binary, this.limits, value, options);
  }

  /** Reads what `encode` wrote. Bad data gives a `CablegramError`. */
  decode<T = unknown>(data: Uint8Array | ArrayBufferLike | string, options?: DecodeOptions<T>): T {
    return decodeWith(this.binary, this.limits, data, options);
  }

  /** @internal The codec opens it, so that a channel of another copy of the package needs none of its insides. */
  openMessages(
    options: { format?: Format; as?: unknown; limits?: Partial<Limits> },
    transportLimits: Limits,
  ): MessageCodec {
    const { format, as } = options;
    if (format !== undefined) checkFormat(format, true);
    const limits = { ...transportLimits, ...this.givenLimits, ...givenLimits(options.limits) };
    const check = as === undefined ? undefined : expecter(as as Expectation<unknown>);
    const expect = check && ((message: unknown) => check(message, this.binary.classes.checking));
    return format ? new FormatMessages(this, limits, expect, format) : new BinaryMessages(this, limits, expect);
  }

  /** @internal A codec from another copy of the package is one too. */
  static [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass asks about itself
    if (this !== Codec) return Object.prototype.isPrototypeOf.call(this.prototype, value as object);
    return typeof (value as Partial<Codec> | undefined)?.openMessages === 'function';
  }

  /** A deep copy. Unlike `encode`, it also takes instances of classes that have no definition. */
  clone<T>(value: T): T {
    return cloneValue(this.binary, value, this.limits) as T;
  }
}

/** The functions below use this and not a `Codec`, so that a bundler keeps only what each of them needs. */
const defaultBinary: FullBinary = binaryCodecFor({}, (value) => cloneThroughBuffer(defaultBinary, value, LOCAL_LIMITS));

/** Knows no class of the user's, and cannot be given one: it is not exported from the package. */
export const defaultCodec: Codec = Object.assign(Object.create(Codec.prototype), {
  // The constructor would build a second registry at import, only for it to be replaced.
  binary: defaultBinary,
  givenLimits: {},
  limits: LOCAL_LIMITS,
});

/**
 * Serializes a value to bytes, or to another `format`. For class instances or other options, use a `Codec`.
 *
 * @example
 * ```ts
 * const bytes = encode({ when: new Date(), tags: new Set(['new']) });
 * ```
 */
export const encode: Codec['encode'] = (value, options) => encodeWith(defaultBinary, LOCAL_LIMITS, value, options);

/**
 * Reads what `encode` wrote. Bad data gives a `CablegramError`. `as` validates the result, and gives it a type.
 *
 * @example
 * ```ts
 * const numbers = decode(bytes, { as: t.array(t.int()) });
 * ```
 */
export const decode: Codec['decode'] = (data, options) => decodeWith(defaultBinary, LOCAL_LIMITS, data, options);

/**
 * Makes a deep copy, with its cycles and shared objects. Instances keep their class, and need no definition.
 *
 * @example
 * ```ts
 * const draft = clone(order);
 * ```
 */
export const clone: Codec['clone'] = <T>(value: T) => cloneValue(defaultBinary, value, LOCAL_LIMITS) as T;
