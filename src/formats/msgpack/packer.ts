// Writes MessagePack's own types, each in its shortest form. unpacker.ts is the way back.
import { writeUtf8 } from '../../../protocol/utf8.ts';
import { overLimit } from '../../core/limits.ts';
import { allocate, copyOf } from '../../values/binary-data.ts';
import { isWellFormed } from '../common/charset.ts';
import { MAX_EXACT, TIMESTAMP, Token } from './convention.ts';

const FIRST_BYTES = 8192;
/** The longest value without contents, a timestamp, fits in this. */
const HEAD_BYTES = 16;
/** From this length on, a call into the host's encoder is faster than a loop. */
const LONG_STRING = 48;

export class Packer {
  private bytes = allocate(FIRST_BYTES);
  private view = new DataView(this.bytes.buffer);
  private at = 0;
  private maxBytes = 0;

  get capacity(): number {
    return this.bytes.length;
  }

  start(maxBytes: number): this {
    this.at = 0;
    this.maxBytes = maxBytes;
    return this;
  }

  /** A copy of what was written. */
  finish(): Uint8Array {
    return copyOf(this.bytes.subarray(0, this.at));
  }

  nil(): void {
    this.token(Token.Nil);
  }

  boolean(value: boolean): void {
    this.token(value ? Token.True : Token.False);
  }

  number(value: number): void {
    const at = this.reserve(0);
    const { bytes, view } = this;
    if (value >>> 0 === value && (value !== 0 || 1 / value > 0)) {
      if (value < Token.FixMap) this.token(value);
      else this.sized(Token.Uint8, value);
    } else if ((value | 0) === value && value < 0) {
      this.negative(value);
    } else if (Number.isInteger(value) && value !== 0 && Math.abs(value) <= MAX_EXACT) {
      bytes[at] = value < 0 ? Token.Int64 : Token.Uint64;
      this.int64(at + 1, value);
      this.at = at + 9;
    } else {
      bytes[at] = Token.Float64;
      view.setFloat64(at + 1, value);
      this.at = at + 9;
    }
  }

  /** For a value that fits 64 bits. */
  bigint(value: bigint): void {
    this.token(value < 0 ? Token.Int64 : Token.Uint64);
    this.view.setBigUint64(this.at, value);
    this.at += 8;
  }

  /** Writes nothing and returns false if the string has a lone surrogate, which UTF-8 cannot hold. */
  string(text: string): boolean {
    const { length } = text;
    if (length >= LONG_STRING) return this.encoded(text);
    const start = this.reserve(length);
    const { bytes } = this;
    let at = start + (length < 32 ? 1 : 2);
    for (let i = 0; i < length; i++) {
      const unit = text.charCodeAt(i);
      if (unit >= 0x80) return this.encoded(text);
      bytes[at++] = unit;
    }
    this.stringHead(length);
    this.at = at;
    return true;
  }

  bin(data: Uint8Array): void {
    this.reserve(data.length);
    this.sized(Token.Bin8, data.length);
    this.bytes.set(data, this.at);
    this.at += data.length;
  }

  /** `time` is whole milliseconds since 1970. */
  timestamp(time: number): void {
    const seconds = Math.floor(time / 1000);
    const nanoseconds = (time - 1000 * seconds) * 1e6;
    const size = seconds < 0 || seconds >= 2 ** 34 ? 12 : nanoseconds > 0 || seconds >= 2 ** 32 ? 8 : 4;
    this.reserve(0);
    if (size === 12) this.sized(Token.Ext8, size);
    else this.token(size === 8 ? Token.FixExt8 : Token.FixExt4);
    const { view, at } = this;
    view.setInt8(at, TIMESTAMP);
    if (size === 12) {
      view.setUint32(at + 1, nanoseconds);
      this.int64(at + 5, seconds);
    } else {
      if (size === 8) view.setUint32(at + 1, 4 * nanoseconds + Math.floor(seconds / 2 ** 32));
      view.setUint32(at + size - 3, seconds);
    }
    this.at = at + 1 + size;
  }

  /** The elements follow. */
  array(length: number): void {
    if (length < 16) this.token(Token.FixArray + length);
    else this.longHead(Token.Array16, length);
  }

  /** The keys and values follow in turn. */
  map(size: number): void {
    if (size < 16) this.token(Token.FixMap + size);
    else this.longHead(Token.Map16, size);
  }

  private token(token: number): void {
    const at = this.reserve(0);
    this.bytes[at] = token;
    this.at = at + 1;
  }

  /** `token` is for a number of one byte; the next two tokens are for two bytes and four. */
  private sized(token: Token, number: number): void {
    if (number > 0xff) {
      this.longHead(token + 1, number);
      return;
    }
    this.bytes[this.at++] = token;
    this.bytes[this.at++] = number;
  }

  /** `token` is for a number of two bytes, and the next token for four. */
  private longHead(token: Token, number: number): void {
    const at = this.reserve(0);
    const isShort = number <= 0xffff;
    this.bytes[at] = isShort ? token : token + 1;
    if (isShort) this.view.setUint16(at + 1, number);
    else this.view.setUint32(at + 1, number);
    this.at = at + (isShort ? 3 : 5);
  }

  private negative(value: number): void {
    if (value >= -32) this.token(value & 0xff);
    else if (value >= -0x80) this.sized(Token.Int8, value & 0xff);
    else this.longHead(Token.Int16, value >= -0x8000 ? value & 0xffff : value >>> 0);
  }

  private int64(at: number, value: number): void {
    this.view.setInt32(at, Math.floor(value / 2 ** 32));
    this.view.setUint32(at + 4, value >>> 0);
  }

  private stringHead(size: number): void {
    if (size < 32) this.bytes[this.at++] = Token.FixStr + size;
    else this.sized(Token.Str8, size);
  }

  private encoded(text: string): boolean {
    if (!isWellFormed(text)) return false;
    // The size is not known yet. The text goes where it belongs if it is ASCII, and is moved otherwise.
    const guessed = stringHeadBytes(text.length);
    const start = this.reserve(text.length, 3 * text.length) + guessed;
    const written = writeUtf8(this.bytes.subarray(start, start + 3 * text.length), text);
    const shift = stringHeadBytes(written) - guessed;
    if (shift > 0) this.bytes.copyWithin(start + shift, start, start + written);
    this.stringHead(written);
    this.at += written;
    return true;
  }

  /** Makes room for a head and for contents of `least` to `most` bytes. Returns where they go. */
  private reserve(least: number, most = least): number {
    const { at } = this;
    if (at + most + HEAD_BYTES > this.bytes.length) this.grow(least, most);
    return at;
  }

  private grow(least: number, most: number): void {
    const { at, maxBytes } = this;
    if (at + least > maxBytes) throw overLimit('maxBytes', maxBytes);
    const larger = allocate(Math.max(Math.min(4 * at, maxBytes), at + most) + 2 * HEAD_BYTES);
    larger.set(this.bytes.subarray(0, at));
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }
}

function stringHeadBytes(size: number): number {
  return size < 32 ? 1 : size <= 0xff ? 2 : size <= 0xffff ? 3 : 5;
}
