// UTF-8 on any host. jsdom has no TextEncoder or TextDecoder, so there the URI functions do the work.
import { readNarrow, writeNarrow } from './characters.ts';

let encoder: InstanceType<typeof TextEncoder> | undefined;
let lenient: InstanceType<typeof TextDecoder> | undefined;
let strict: InstanceType<typeof TextDecoder> | undefined;

/** A lone surrogate becomes U+FFFD. */
export function encodeUtf8(text: string): Uint8Array {
  if (typeof TextEncoder === 'function') {
    encoder ??= new TextEncoder();
    return encoder.encode(text);
  }
  const narrow = unescape(encodeURIComponent(text.replace(/\p{Cs}/gu, '\ufffd')));
  const bytes = new Uint8Array(narrow.length);
  writeNarrow(bytes, 0, narrow);
  return bytes;
}

/** Returns how many bytes were written. `target` has three for each unit of the text. */
export function writeUtf8(target: Uint8Array, text: string): number {
  if (typeof TextEncoder === 'function') {
    encoder ??= new TextEncoder();
    return encoder.encodeInto(text, target).written;
  }
  const bytes = encodeUtf8(text);
  target.set(bytes);
  return bytes.length;
}

/** What is not UTF-8 becomes U+FFFD. A byte-order mark is kept. */
export function decodeUtf8(bytes: Uint8Array): string {
  if (typeof TextDecoder === 'function') {
    lenient ??= new TextDecoder('utf-8', { ignoreBOM: true });
    return lenient.decode(bytes);
  }
  const narrow = readNarrow(bytes, 0, bytes.length);
  return narrow.replace(/[\x80-\xff][\x80-\xbf]*/g, (sequence) => fromNarrow(sequence) ?? '\ufffd');
}

/** `undefined` if the bytes are not UTF-8. A byte-order mark is kept. */
export function decodeValidUtf8(bytes: Uint8Array): string | undefined {
  if (typeof TextDecoder !== 'function') return fromNarrow(readNarrow(bytes, 0, bytes.length));
  strict ??= new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  try {
    return strict.decode(bytes);
  } catch (error) {
    // Any other error is about the length of the string.
    if ((error as Error).name === 'TypeError') return undefined;
    throw error;
  }
}

function fromNarrow(narrow: string): string | undefined {
  try {
    return decodeURIComponent(escape(narrow));
  } catch {
    return undefined;
  }
}
