import { CablegramError } from '../../protocol/errors.ts';
import { BINARY_TYPES, ELEMENT_BYTES } from '../../protocol/tags.ts';
import { globalClass } from './reflect.ts';

export const HOST_IS_BIG_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 0;

type ViewClass = new (buffer: ArrayBufferLike, offset: number, length: number) => ArrayBufferView;

/** A view on exactly the bytes of an `ArrayBuffer` or of a view. It throws if the buffer is detached, or has shrunk under the view. */
export function bytesOf(value: object): Uint8Array {
  // Asking a small typed array for its buffer makes V8 move it off the heap, which costs more than writing it.
  if (isBytes(value) && value.length > 0) return value;
  if ('buffer' in value) {
    const { buffer, byteOffset, byteLength } = value as ArrayBufferView;
    // A typed array that is out of bounds looks empty, until it is asked for an element.
    if (byteLength === 0 && ArrayBuffer.isView(value) && 'at' in value) Uint8Array.prototype.at.call(value, 0);
    return new Uint8Array(buffer, byteOffset, byteLength);
  }
  return new Uint8Array(
    (value as ArrayBuffer).byteLength > 0 ? (value as ArrayBuffer) : (value as ArrayBuffer).slice(0),
  );
}

/** Whether it is a `Uint8Array` of any realm. */
export const isBytes = (value: unknown): value is Uint8Array =>
  ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array';

export interface ResizableBuffer extends ArrayBuffer {
  readonly maxByteLength: number;
  resize(byteLength: number): void;
}

export const isResizable = (buffer: object): buffer is ResizableBuffer =>
  (buffer as { resizable?: boolean }).resizable === true;

export const isShared = (buffer: object): boolean =>
  (buffer as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'SharedArrayBuffer';

/**
 * Whether a view grows with its buffer. Only growing the buffer for a moment can tell; where that cannot be undone or
 * there is no room, a view that reaches the end is taken to.
 */
export function tracksLength(view: ArrayBufferView): boolean {
  const { buffer, byteOffset, byteLength } = view;
  const size = buffer.byteLength;
  const step = (view as Uint8Array).BYTES_PER_ELEMENT ?? 1;
  if (size - byteOffset - byteLength >= step) return false;
  if (!isResizable(buffer)) return (buffer as { growable?: boolean }).growable === true;
  if (size + step > buffer.maxByteLength) return true;
  buffer.resize(size + step);
  const tracks = view.byteLength > byteLength;
  buffer.resize(size);
  return tracks;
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
