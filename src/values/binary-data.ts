import { CablegramError } from '../../protocol/errors.ts';
import { BINARY_TYPES, ELEMENT_BYTES } from '../../protocol/tags.ts';
import { globalClass } from './builtins.ts';

export const HOST_IS_BIG_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 0;

type ViewClass = new (buffer: ArrayBufferLike, offset: number, length: number) => ArrayBufferView;

/** A view on exactly the bytes of an `ArrayBuffer` or of a view. It throws if the buffer is detached. */
export function bytesOf(value: object): Uint8Array {
  // Asking a small typed array for its buffer makes V8 move it off the heap, which costs more than writing it.
  if (value instanceof Uint8Array && value.length > 0 && ArrayBuffer.isView(value)) return value;
  if ('buffer' in value) {
    const { buffer, byteOffset, byteLength } = value as ArrayBufferView;
    return new Uint8Array(buffer, byteOffset, byteLength);
  }
  return new Uint8Array(
    (value as ArrayBuffer).byteLength > 0 ? (value as ArrayBuffer) : (value as ArrayBuffer).slice(0),
  );
}

/** Bytes that own their buffer. They are not cleared where the host can skip that, so fill them all. */
export function allocate(length: number): Uint8Array {
  const unsafe = length > 4096 ? globalThis.Buffer?.allocUnsafeSlow(length) : undefined;
  return unsafe?.buffer.byteLength === length ? new Uint8Array(unsafe.buffer) : new Uint8Array(length);
}

export function copyOf(bytes: Uint8Array): Uint8Array {
  const copy = allocate(bytes.length);
  copy.set(bytes);
  return copy;
}

/** A copy with the bytes of each element reversed. */
export function swapped(bytes: Uint8Array, elementBytes: number): Uint8Array {
  const copy = allocate(bytes.length);
  for (let i = 0; i < bytes.length; i++) copy[i] = bytes[i + elementBytes - 1 - 2 * (i % elementBytes)];
  return copy;
}

/**
 * Binary data of the type with this code. With `share` it lies over `bytes` where alignment allows; otherwise it gets
 * a buffer of its own.
 */
export function makeBinary(code: number, bytes: Uint8Array, share: boolean, foreignOrder: boolean): object {
  const type = BINARY_TYPES[code];
  const elementBytes = ELEMENT_BYTES[code];
  let own = bytes;
  if (foreignOrder && elementBytes > 1) own = swapped(bytes, elementBytes);
  else if (!share || bytes.byteOffset % elementBytes !== 0) own = copyOf(bytes);
  else if (type === 'ArrayBuffer' && bytes.length !== bytes.buffer.byteLength) own = copyOf(bytes);

  if (type === 'Uint8Array' && own !== bytes) return own;
  if (type === 'ArrayBuffer') return own.buffer;
  if (type === 'Buffer' && globalThis.Buffer) return globalThis.Buffer.from(own.buffer, own.byteOffset, own.length);
  const View = globalClass<ViewClass>(type === 'Buffer' ? 'Uint8Array' : type);
  if (!View)
    throw new CablegramError('UNSUPPORTED_VALUE', `The data holds a ${type}, which this runtime does not have`);
  return new View(own.buffer, own.byteOffset, own.length / elementBytes);
}
