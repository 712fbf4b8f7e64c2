// The characters of all strings lie in two sections, one Latin-1 and one UTF-16, so that each end converts many
// strings in one native call.
import { isWide, readNarrow, readWide, writeNarrow, writeWide } from '../../../protocol/characters.ts';
import type { ByteCursor } from '../../../protocol/cursor.ts';
import { Section } from './buffers.ts';

/** Characters converted at once. A string that is read is a slice that keeps this many alive. */
const WINDOW = 8192;

/** Up to this many characters of a message are copied one by one, which saves it two native calls. */
const COPIED = 48;

const ON_HEAP_BYTES = 64;

const { charCodeAt, substring } = String.prototype;

/**
 * V8 has many kinds of string, and a site that has seen five looks every property up afresh. So methods are not fetched
 * from the string, and a length is read once and passed on.
 */
export const unitAt = (text: string, index: number): number => charCodeAt.call(text, index);

/** Up to this length a loop is done before a regular expression has started. */
const LOOPED = 12;

export function hasWideUnit(text: string, length: number): boolean {
  if (length > LOOPED) return unitAt(text, 0) > 0xff || isWide(text);
  for (let i = 0; i < length; i++) if (unitAt(text, i) > 0xff) return true;
  return false;
}

const NOTHING_PENDING = { text: '' };

export class TextWriter extends Section {
  /** Strings joined since the last conversion. The holder is made with the first: V8 tracks stores in an old object. */
  private pending = NOTHING_PENDING;
  private pendingLength = 0;

  constructor(private readonly width: 1 | 2) {
    super();
  }

  get size(): number {
    return this.length + this.width * this.pendingLength;
  }

  /** Whether so many more characters would still be pending. */
  fits(length: number): boolean {
    return this.pendingLength + length < WINDOW;
  }

  isPendingWide(): boolean {
    return isWide(this.pending.text);
  }

  /** Removes the last pending characters, and returns them. */
  takeBack(length: number): string {
    const { text } = this.pending;
    this.pendingLength -= length;
    this.pending.text = text.slice(0, this.pendingLength);
    return text.slice(this.pendingLength);
  }

  add(text: string, length: number): void {
    if (length >= WINDOW) this.flush();
    if (this.pendingLength === 0) this.pending = { text };
    else this.pending.text += text;
    this.pendingLength += length;
    if (this.pendingLength >= WINDOW) this.flush();
  }

  /** Adds a string to others that are pending, unless it is time to convert them. */
  tryJoin(text: string, length: number): boolean {
    const { pendingLength } = this;
    if (pendingLength === 0 || pendingLength + length >= WINDOW) return false;
    this.pending.text += text;
    this.pendingLength = pendingLength + length;
    return true;
  }

  /** Copies a string if it is Latin-1 and nothing is pending. For a few characters, this beats testing and joining. */
  tryCopy(text: string, length: number): boolean {
    const { bytes, length: at } = this;
    if (this.pendingLength > 0 || at + length > COPIED) return false;
    let all = 0;
    for (let i = 0; i < length; i++) {
      const unit = unitAt(text, i);
      bytes[at + i] = unit;
      all |= unit;
    }
    if (all > 0xff) return false;
    this.length = at + length;
    return true;
  }

  private flush(): void {
    if (this.pendingLength === 0) return;
    const at = this.extend(this.width * this.pendingLength);
    this.writePending(this.bytes, at);
    this.pending = NOTHING_PENDING;
    this.pendingLength = 0;
  }

  private writePending(target: Uint8Array, at: number): void {
    if (this.width === 1) writeNarrow(target, at, this.pending.text);
    else writeWide(target, at, this.pending.text);
  }

  /** What is pending goes straight to the message, unless that is so small that V8 would have to move it for a native call. */
  override copyTo(target: Uint8Array, at: number): number {
    if (target.length <= ON_HEAP_BYTES) this.flush();
    at = super.copyTo(target, at);
    if (this.pendingLength > 0) this.writePending(target, at);
    return at + this.width * this.pendingLength;
  }

  override reset(): void {
    super.reset();
    this.pending = NOTHING_PENDING;
    this.pendingLength = 0;
  }
}

export class TextReader {
  private window = '';
  private windowLength = 0;
  private offset = 0;
  /** Where the window's characters start in the message, and where the section ends. */
  private start = 0;
  private end = 0;

  constructor(
    private readonly input: ByteCursor,
    private readonly width: 1 | 2,
  ) {}

  open(start: number, length: number): void {
    this.window = '';
    this.windowLength = 0;
    this.offset = 0;
    this.start = start;
    this.end = start + length;
  }

  get isExhausted(): boolean {
    return this.start + this.width * this.offset === this.end;
  }

  take(length: number): string {
    const { offset, window } = this;
    if (offset + length > this.windowLength) return this.advance(length);
    this.offset = offset + length;
    return substring.call(window, offset, offset + length);
  }

  private advance(length: number): string {
    const { input, width } = this;
    const start = this.start + width * this.offset;
    const left = Math.floor((this.end - start) / width);
    if (length > left) throw input.malformed('a string runs past the end of its section');
    const end = start + width * Math.max(length, Math.min(WINDOW, left));
    this.window = width === 1 ? readNarrow(input.bytes, start, end) : readWide(input.bytes, start, end);
    this.windowLength = this.window.length;
    this.start = start;
    this.offset = length;
    return this.window.substring(0, length);
  }
}
