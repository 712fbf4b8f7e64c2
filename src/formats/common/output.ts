import { type Limits, overLimit } from '../../core/limits.ts';
import { checkTextLength } from './errors.ts';

/** Pieces are joined this often, because millions of small strings cost many times their text. */
const PIECES_PER_BLOCK = 4096;

/** Indentation starts again at the margin every so many levels, or deep graphs would be mostly spaces. */
const INDENTATIONS = Array.from({ length: 24 }, (_, depth) => `\n${'  '.repeat(depth)}`);

/** A line break and the spaces after it. */
export function indentation(depth: number): string {
  return INDENTATIONS[depth % INDENTATIONS.length];
}

/** Gathers a long text, and stops with `LIMIT` as soon as it is too long. */
export class TextOutput {
  private readonly maxBytes: number;
  private readonly blocks: string[] = [];
  private pieces: string[] = [];
  private length = 0;

  constructor(limits?: Limits) {
    this.maxBytes = limits?.maxBytes ?? Infinity;
  }

  add(piece: string): void {
    this.length += piece.length;
    if (this.length > this.maxBytes) throw overLimit('maxBytes', this.maxBytes);
    checkTextLength(this.length);
    if (this.pieces.push(piece) < PIECES_PER_BLOCK) return;
    this.blocks.push(this.pieces.join(''));
    this.pieces = [];
  }

  text(): string {
    return [...this.blocks, this.pieces.join('')].join('');
  }
}
