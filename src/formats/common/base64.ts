import { latin1 } from './charset.ts';
import { checkTextLength } from './errors.ts';

export type Alphabet = 'base64' | 'base64url';

/** Not the global `Buffer`, which in a browser may be a stand-in that lacks `base64url`. */
const hostBuffer = (): typeof Buffer | undefined => globalThis.process?.getBuiltinModule?.('buffer')?.Buffer;

/** Base64 without padding. */
export function toBase64(bytes: Uint8Array, alphabet: Alphabet): string {
  const length = Math.ceil((bytes.length * 4) / 3);
  checkTextLength(length);
  const native = hostBuffer()?.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (native) return native.toString(alphabet).slice(0, length);
  const text = btoa(latin1(bytes)).slice(0, length);
  return alphabet === 'base64' ? text : text.replaceAll('+', '-').replaceAll('/', '_');
}

/** The bytes, or `undefined` unless `toBase64` would give exactly this text: hosts' decoders pass over mistakes. */
export function fromBase64(text: string, alphabet: Alphabet): Uint8Array | undefined {
  const bytes = hostBuffer()?.from(text, 'base64') ?? decodeWithoutBuffer(text);
  if (!bytes || toBase64(bytes, alphabet) !== text) return undefined;
  // Under a test runner the host's `Buffer` may be of another realm, where it is no `Uint8Array` to `instanceof`.
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
}

function decodeWithoutBuffer(text: string): Uint8Array | undefined {
  let units: string;
  try {
    units = atob(text.replaceAll('-', '+').replaceAll('_', '/'));
  } catch {
    return undefined;
  }
  const bytes = new Uint8Array(units.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = units.charCodeAt(i);
  return bytes;
}

/** Text cut into pieces of `length` characters; the last may be shorter. */
export function cut(text: string, length: number): string[] {
  return Array.from({ length: Math.ceil(text.length / length) }, (_, i) => text.slice(i * length, (i + 1) * length));
}
