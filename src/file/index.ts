import { open } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { Codec, defaultCodec } from '../codec/codec.ts';
import { type Expectation, expecter } from '../codec/expect.ts';
import { LOCAL_LIMITS, overLimit } from '../core/limits.ts';
import { checkOptions } from '../core/options.ts';
import { withPlace } from '../formats/common/errors.ts';
import type { Format } from '../formats/format.ts';
import { msgpack } from '../formats/msgpack/index.ts';
import { FILE_HEADER_BYTES, fileHeader } from './container.ts';
import { isMissing } from './paths.ts';
import { decodeAny, RECOGNISED_FORMATS, unmistakable } from './recognise.ts';
import { replaceFile, retryWhileInUse } from './replace.ts';

/** The options of {@link saveFile}. */
export interface SaveOptions {
  /** Knows your classes, and sets the limits. */
  codec?: Codec;
  /** By default, the binary format with a checksum. */
  format?: Format;
}

/** The options of {@link loadFile}. */
export interface LoadOptions<T = unknown, Else = T> {
  /** Knows your classes, and sets the limits. */
  codec?: Codec;
  /** Needed only for a format of your own: Cablegram's are recognised. */
  format?: Format;
  /** A type or class definition that the value must match. It also types the result. */
  as?: Expectation<T>;
  /** Gives the result if there is no such file. It is never used for a file that is damaged, empty or unreadable. */
  orElse?: () => Else | Promise<Else>;
}

/**
 * Saves a value as it is at the time of the call. However the program or the disk fails, the file holds the old value
 * or the new one, whole.
 *
 * @example
 * await saveFile('state/visits', new Map([['ann', new Date()]]));
 */
export async function saveFile(path: string | URL, value: unknown, options?: SaveOptions): Promise<void> {
  checkOptions(options, ['codec', 'format'], 'saveFile');
  const { file, codec, format, maxBytes } = resolveArguments(path, options);
  if (format === undefined) {
    const message = codec.encode(value);
    return replaceFile(file, [fileHeader(message), message]);
  }
  const data = codec.encode(value, { format });
  // The codec counts the characters of a text, but it will be loaded as bytes.
  if (Buffer.byteLength(data) > maxBytes) throw overLimit('maxBytes', maxBytes);
  return replaceFile(file, format === msgpack ? unmistakable(data as Uint8Array) : data);
}

/**
 * Loads a value from a file in any of Cablegram's formats.
 *
 * @example
 * const visits = await loadFile('state/visits', { orElse: () => new Map() });
 */
export async function loadFile<T = unknown, Else = T>(
  path: string | URL,
  options?: LoadOptions<T, Else>,
): Promise<T | Else> {
  checkOptions(options, ['codec', 'format', 'as', 'orElse'], 'loadFile');
  const { file, codec, format, maxBytes } = resolveArguments(path, options);
  const { as, orElse } = options ?? {};
  if (orElse !== undefined && typeof orElse !== 'function') {
    throw new CablegramError('BAD_OPTION', 'orElse must be a function that gives the value, such as () => []');
  }
  // Checked now, or a bad one would go unnoticed until the second run.
  if (as !== undefined) expecter(as);
  const name = quote(file, 300);
  try {
    const bytes = await readWithin(file, maxBytes);
    const isOurs = format === undefined || RECOGNISED_FORMATS.includes(format);
    return isOurs ? decodeAny(bytes, codec, as) : (codec.decode(bytes, { format, as }) as T);
  } catch (cause) {
    if (cause instanceof CablegramError) throw withPlace(cause, `Cannot load ${name}`);
    if (!isMissing(cause)) throw new CablegramError('IO', `Cannot load ${name}: ${reasonOf(cause)}`, { cause });
    if (orElse) return orElse();
    throw new CablegramError('NOT_FOUND', `There is no file ${name}; give orElse for a value to start from`, { cause });
  }
}

function resolveArguments(path: string | URL, { codec = defaultCodec, format }: SaveOptions = {}) {
  // Not `instanceof`: under jsdom there are two URL classes.
  const file = typeof path === 'object' && path?.protocol === 'file:' ? fileURLToPath(path.href) : path;
  if (typeof file !== 'string' || file === '' || file.includes('\0')) {
    throw new CablegramError('BAD_OPTION', "The first argument must be the file's path, or a file: URL");
  }
  if (!(codec instanceof Codec)) throw new CablegramError('BAD_OPTION', 'codec must be a Codec');
  if (format !== undefined && typeof format?.decode !== 'function') {
    throw new CablegramError('BAD_OPTION', 'format must be a Format that can be read back, such as xml or msgpack');
  }
  return { file, codec, format, maxBytes: codec.givenLimits.maxBytes ?? LOCAL_LIMITS.maxBytes };
}

async function readWithin(path: string, maxBytes: number): Promise<Uint8Array> {
  const file = await (process.platform === 'win32' ? retryWhileInUse(() => open(path, 'r')) : open(path, 'r'));
  try {
    const { size } = await file.stat();
    const most = maxBytes + FILE_HEADER_BYTES;
    if (size > most) throw overLimit('maxBytes', maxBytes);
    if (size > 0) return await file.readFile();
    // A pipe or a device has no size, and may have no end.
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of file.createReadStream({ autoClose: false })) {
      length += chunk.length;
      if (length > most) throw overLimit('maxBytes', maxBytes);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } finally {
    await file.close();
  }
}
