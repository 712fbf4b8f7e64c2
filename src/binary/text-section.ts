// The characters of all strings lie in two sections, one Latin-1 and one UTF-16, so that each end converts many
// strings in one native call.
import { readNarrow, readWide, writeNarrow, writeWide } from '../../protocol/characters.ts';
import type { ByteCursor } from '../../protocol/cursor.ts';
import { Section } from './buffers.ts';

/** Characters converted at once. A string that is read is a slice that keeps this many alive. */
const WINDOW = 8192;

export class TextWriter extends Section {
  /** Strings joined since the last conversion. */
  pending = '';

  constructor(private readonly width: 1 | 2) {
    super();
  }

  get size(): number {
    return this.length + this.width * this.pending.length;
  }

  add(text: string): void {
    if (text.length >= WINDOW) this.flush();
    this.pending += text;
    if (this.pending.length >= WINDOW) this.flush();
  }

  /** Copies a string if it is Latin-1 and nothing is pending. For a few characters, this beats testing and joining. */
  tryCopy(text: string): boolean {
    const { bytes, length: at } = this;
    const { length } = text;
    if (this.pending.length > 0 || at + length > bytes.length) return false;
    let all = 0;
    for (let i = 0; i < length; i++) {
      const unit = text.charCodeAt(i);
      bytes[at + i] = unit;
      all |= unit;
    }
    if (all > 0xff) return false;
    this.length = at + length;
    return true;
  }

  flush(): void {
    const { pending, width } = this;
    if (pending.length === 0) return;
    const at = this.extend(width * pending.length);
    if (width === 1) writeNarrow(this.bytes, at, pending);
    else writeWide(this.bytes, at, pending);
    this.pending = '';
  }

  override reset(): void {
    super.reset();
    this.pending = '';
  }
}

export class TextReader {
  private window = '';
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
    this.offset = 0;
    this.start = start;
    this.end = start + length;
  }

  get isExhausted(): boolean {
    return this.start + this.width * this.offset === this.end;
  }

  take(length: number): string {
    const { offset, window } = this;
    if (offset + length > window.length) return this.advance(length);
    this.offset = offset + length;
    return window.substring(offset, offset + length);
  }

  private advance(length: number): string {
    const { input, width } = this;
    const start = this.start + width * this.offset;
    const left = Math.floor((this.end - start) / width);
    if (length > left) throw input.malformed('a string runs past the end of its section');
    const end = start + width * Math.max(length, Math.min(WINDOW, left));
    this.window = width === 1 ? readNarrow(input.bytes, start, end) : readWide(input.bytes, start, end);
    this.start = start;
    this.offset = length;
    return this.window.substring(0, length);
  }
}
