import { createReadStream } from 'node:fs';
import { stat, writeFile } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { CablegramError, printable, quote, reasonOf } from '../protocol/errors.ts';
import { LOCAL_LIMITS } from '../src/core/limits.ts';
import { descriptorOf, isMissing } from '../src/file/paths.ts';
import { replaceFile } from '../src/file/replace.ts';
import { decodeText } from '../src/formats/common/charset.ts';
import { withPlace } from '../src/formats/common/errors.ts';
import { PlacedError, type Source } from '../src/schema/source.ts';

const BATCH_LENGTH = 1 << 16;

export interface Input {
  name: string;
  bytes: Uint8Array;
}

/** Whether an argument names a file, rather than standard input or output. */
export function isFile(argument: string | undefined): argument is string {
  return argument !== undefined && argument !== '-';
}

export async function readInput(file: string | undefined): Promise<Input> {
  const name = isFile(file) ? file : '<stdin>';
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of isFile(file) ? createReadStream(file) : process.stdin) {
      length += chunk.length;
      if (length > LOCAL_LIMITS.maxBytes) break;
      chunks.push(chunk);
    }
  } catch (cause) {
    throw unreadable(name, cause);
  }
  if (length > LOCAL_LIMITS.maxBytes) {
    throw new CablegramError('LIMIT', `${quote(name, 300)} has more than ${LOCAL_LIMITS.maxBytes} bytes`);
  }
  return { name, bytes: Buffer.concat(chunks) };
}

export function unreadable(file: string, cause: unknown): CablegramError {
  return isMissing(cause)
    ? new CablegramError('NOT_FOUND', `There is no file ${quote(file, 300)}`, { cause })
    : new CablegramError('IO', `Cannot read ${quote(file, 300)}: ${reasonOf(cause)}`, { cause });
}

/** Runs `work`, and makes its errors name the input. */
export function reading<Result>({ name }: { name: string }, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof CablegramError && !(error instanceof PlacedError)
      ? withPlace(error, printable(name))
      : error;
  }
}

export function sourceOf(input: Input): Source {
  return { file: input.name, text: reading(input, () => decodeText(input.bytes)) };
}

/** Standard output or error, if that is what an argument stands for, by whatever name. */
export function standardStream(file: string | undefined): NodeJS.WriteStream | undefined {
  const descriptor = isFile(file) ? descriptorOf(file) : 1;
  return descriptor === 1 ? process.stdout : descriptor === 2 ? process.stderr : undefined;
}

/** A file is replaced in one step, so a failure leaves the old one, and it may be the input too. */
export async function writeOutput(file: string | undefined, data: string | Uint8Array): Promise<void> {
  const stream = standardStream(file);
  if (stream || file === undefined) return print(data, stream);
  const existing = await stat(file).catch(() => undefined);
  if (!existing || existing.isFile() || existing.isSocket()) return replaceFile(file, data);
  await writeFile(file, data).catch((cause) => {
    throw new CablegramError('IO', `Cannot write ${quote(file, 300)}: ${reasonOf(cause)}`, { cause });
  });
}

/** Prints many short texts in few writes. What came before a failure is printed too. */
export async function printEach(texts: Iterable<string>): Promise<void> {
  let batch = '';
  try {
    for (const text of texts) {
      batch += text;
      if (batch.length < BATCH_LENGTH) continue;
      await print(batch);
      batch = '';
    }
  } finally {
    await print(batch);
  }
}

/** Resolves once the data has left, so that a slow reader slows whatever feeds us. */
export function print(data: string | Uint8Array, stream: Writable = process.stdout): Promise<void> {
  return new Promise((resolve) => stream.write(data, () => resolve()));
}
