// A short cut for the commonest message on a channel: one small plain record of numbers, flags, Latin-1 text and a few
// short arrays or further records, whose shapes the connection has. Setting up and clearing a whole writer was half the cost
// of such a message. This one runs the shapes' generated code, and gives up on anything else. flat-reader.ts mirrors it.
import { Flag } from '../../../protocol/header.ts';
import { Short, Tag } from '../../../protocol/tags.ts';
import type { Limits } from '../../core/limits.ts';
import { HOST_IS_BIG_ENDIAN } from '../../values/binary-data.ts';
import type { WriteFields } from './generate.ts';
import { UNSEEN } from './identity.ts';
import { Output } from './output.ts';
import type { MessageSink } from './sink.ts';
import { unitAt } from './text-section.ts';
import { SentShapes } from './writer-shapes.ts';

/** A flat message's body and text are together shorter than this, so each number in its header is one byte. */
export const FLAT_BYTES = 0x80;
/** The most arrays and records in a flat message, itself included. */
export const FLAT_OBJECTS = 8;
/** After a message that proved not to be flat, so many go the general way untried. */
export const REST_AFTER_MISS = 32;
/** The flags, and the lengths of the body and the text. */
const HEADER_BYTES = 3;
/** Text is gathered here until the body's length is known. A body that reaches this far is given up anyway. */
const TEXT_AT = 2 * FLAT_BYTES;
const WRONG_GUESS = -1;
export const FLAT_FLAGS = Flag.SharedShapes | (HOST_IS_BIG_ENDIAN ? Flag.BigEndian : 0);

export const NO_BLOCKS: readonly Uint8Array[] = Object.freeze([]);
const { hasOwnProperty: hasOwnKey } = Object.prototype;
const { at: elementAt } = Array.prototype;

interface FlatShape {
  readonly keys: readonly string[];
  readonly tag: number;
  readonly write: WriteFields;
  /** As `write`, but it first checks that an object has the shape. */
  readonly guess: WriteFields | undefined;
}

/** A connection's shapes, and which of them its next message is expected to be a flat record of. */
export class SenderShapes extends SentShapes {
  expected: FlatShape | undefined = undefined;
  /** The shape that each inner object of a message had when it was last a record. */
  inner: (FlatShape | undefined)[] = [];
  private byNumber: (FlatShape | undefined)[] = [];

  /** To be told of each message that went the general way: its first tag if it was small, else -1. */
  learn(tag: number): void {
    if (this.wasEmptied) [this.byNumber, this.inner] = [[], []];
    const number = tag - Tag.ShortRecord;
    this.expected = number >= 0 && number < Short.Records ? (this.byNumber[number] ?? this.find(number)) : undefined;
  }

  shapeOf(record: object): FlatShape | undefined {
    if (Object.getPrototypeOf(record) !== Object.prototype) return undefined;
    const keys = Object.keys(record);
    for (const [{ layout }, number] of this.numbers) {
      if (number >= Short.Records) break;
      const fits = layout.of === 'object' && layout.keys?.length === keys.length;
      if (fits && layout.keys?.every((key, i) => key === keys[i])) return this.byNumber[number] ?? this.find(number);
    }
    return undefined;
  }

  private find(number: number): FlatShape | undefined {
    for (const [{ layout, write, step }, each] of this.numbers) {
      if (each !== number) continue;
      if (layout.of !== 'object' || !layout.keys || !write) return undefined;
      this.byNumber[number] = { keys: layout.keys, tag: Tag.ShortRecord + number, write, guess: step.write };
      break;
    }
    return this.byNumber[number];
  }
}

function isRecordOf(value: unknown, keys: readonly string[]): value is object {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  // Asking for a key first tells V8 the prototype. `for in` comes last: it would list every index of a typed array.
  if (!(keys[0] in value) || Object.getPrototypeOf(value) !== Object.prototype) return false;
  let count = 0;
  for (const key in value)
    if (count === keys.length || key !== keys[count++] || !hasOwnKey.call(value, key)) return false;
  return count === keys.length;
}

export class FlatWriter extends Output {
  private busy = false;
  private unfit = false;
  private rest = 0;
  private textEnd = TEXT_AT;
  /** The arrays and records of the last message. */
  objectCount = 0;
  private readonly met = new Array<object | undefined>(FLAT_OBJECTS).fill(undefined);
  private sent: SenderShapes | undefined = undefined;
  private guessedTag = 0;
  /** Views on a message with text and on one without, by where it ends: `set` from one of these beats a loop. */
  private readonly views = [0, 1].map((start) =>
    Array.from({ length: HEADER_BYTES + FLAT_BYTES }, (_, end) => this.bytes.subarray(start, end)),
  );

  constructor(private readonly arrayProperties: boolean) {
    super();
  }

  /** Returns false, and leaves the sink alone, if the value is not a flat record of the expected shape. */
  send(value: unknown, sent: SenderShapes, limits: Limits, sink: MessageSink): boolean {
    const shape = sent.expected;
    if (this.busy || shape === undefined) return false;
    if (this.rest > 0) {
      this.rest--;
      return false;
    }
    let message: Uint8Array | undefined;
    this.busy = true;
    this.sent = sent;
    this.objectCount = 1;
    try {
      if (isRecordOf(value, shape.keys)) message = this.write(value, shape);
    } catch {
      // A getter threw. The general writer meets it too, and can say where.
    }
    this.busy = false;
    this.sent = undefined;
    for (let i = 1; i < this.objectCount; i++) this.met[i] = undefined;
    if (message === undefined || message.length > limits.maxBytes || this.objectCount > limits.maxObjects) return false;
    const at = sink.reserve(message.length, NO_BLOCKS);
    sink.bytes.set(message, at);
    return true;
  }

  /** It looks for no repeats, which would add half to the time. */
  override string(text: string, at: number): number {
    const { bytes, textEnd } = this;
    const { length } = text;
    if (textEnd + length >= TEXT_AT + FLAT_BYTES) return this.value(text, at);
    let all = 0;
    for (let i = 0; i < length; i++) {
      const unit = unitAt(text, i);
      bytes[textEnd + i] = unit;
      all |= unit;
    }
    if (all > 0xff) this.unfit = true;
    this.textEnd = textEnd + length;
    if (length >= Short.Narrow) return this.counted(Tag.Narrow, length, at);
    bytes[at] = Tag.ShortNarrow + length;
    return at + 1;
  }

  /** The generated code calls this for all but numbers, strings, booleans and `null`. */
  value(value: unknown, at: number): number {
    if (typeof value === 'object') return this.inner(value as object, at);
    if (value !== undefined) return this.giveUp(at);
    this.bytes[at] = Tag.Undefined;
    return at + 1;
  }

  // What a shape's `guess` calls. The object has been counted already; `object` and `record` mean that the guess was wrong.

  meet(): number {
    return UNSEEN;
  }

  guessedHead(_shape: unknown, at: number): number {
    this.bytes[at] = this.guessedTag;
    return at + 1;
  }

  object(): number {
    return WRONG_GUESS;
  }

  keyed(): number {
    return WRONG_GUESS;
  }

  /** A codec with `symbolKeys` does not come here. */
  mayHaveSymbols(): boolean {
    return false;
  }

  record(): number {
    return WRONG_GUESS;
  }

  /** The message itself is not in `met`: a cycle through it runs out of objects. */
  private inner(object: object, at: number): number {
    const { met, objectCount: place } = this;
    if (this.unfit || place === FLAT_OBJECTS || at >= HEADER_BYTES + FLAT_BYTES) return this.giveUp(at);
    for (let i = 1; i < place; i++) if (met[i] === object) return this.giveUp(at);
    met[this.objectCount++] = object;
    if (Array.isArray(object)) return this.array(object, at);
    const sent = this.sent as SenderShapes;
    const end = this.guessed(object, sent.inner[place], at);
    if (end !== WRONG_GUESS) return end;
    sent.inner[place] = sent.shapeOf(object);
    const retried = this.guessed(object, sent.inner[place], at);
    return retried === WRONG_GUESS ? this.giveUp(at) : retried;
  }

  private guessed(record: object, shape: FlatShape | undefined, at: number): number {
    if (shape?.guess === undefined) return WRONG_GUESS;
    this.guessedTag = shape.tag;
    return shape.guess(this, record, at, 1);
  }

  private array(array: readonly unknown[], at: number): number {
    const { length } = array;
    const isPlain = Object.getPrototypeOf(array) === Array.prototype;
    if (!isPlain || length >= Short.Arrays || this.arrayProperties) return this.giveUp(at);
    this.bytes[at++] = Tag.ShortArray + length;
    for (let i = 0; i < length; i++) {
      const value: unknown = elementAt.call(array, i);
      if (typeof value === 'number') at = this.number(value, at);
      else if (typeof value === 'string') at = this.string(value, at);
      else if (value === null) this.bytes[at++] = Tag.Null;
      else if (typeof value === 'boolean') this.bytes[at++] = value ? Tag.True : Tag.False;
      // `undefined` may be a hole.
      else at = value === undefined ? this.giveUp(at) : this.value(value, at);
    }
    return at;
  }

  private giveUp(at: number): number {
    this.unfit = true;
    return at;
  }

  private write(record: object, { tag, write }: FlatShape): Uint8Array | undefined {
    const { bytes, view } = this;
    this.unfit = false;
    this.textEnd = TEXT_AT;
    const bodyEnd = write(this, record, HEADER_BYTES + 1, 1);
    const body = bodyEnd - HEADER_BYTES;
    const text = this.textEnd - TEXT_AT;
    if (this.unfit || body + text >= FLAT_BYTES) {
      this.rest = REST_AFTER_MISS;
      return undefined;
    }
    bytes[HEADER_BYTES] = tag;
    if (text === 0) {
      bytes[1] = FLAT_FLAGS;
      bytes[2] = body;
      return this.views[1][bodyEnd];
    }
    bytes[0] = FLAT_FLAGS | Flag.Narrow;
    bytes[1] = body;
    bytes[2] = text;
    for (let i = 0; i < text; i += 4) view.setInt32(bodyEnd + i, view.getInt32(TEXT_AT + i, true), true);
    return this.views[0][bodyEnd + text];
  }
}
