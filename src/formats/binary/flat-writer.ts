// A short cut for the commonest message: one small plain record of numbers, flags and Latin-1 text. On a channel it may hold
// a few short arrays or further records, whose shapes the connection has. Setting up and clearing a whole writer is half the
// cost of such a message. This one runs the shapes' generated code, and gives up on anything else. flat-reader.ts mirrors it.
import { Flag, Mark } from '../../../protocol/header.ts';
import { Short, Tag } from '../../../protocol/tags.ts';
import type { Limits } from '../../core/limits.ts';
import { HOST_IS_BIG_ENDIAN } from '../../values/binary-data.ts';
import { defineOwn } from '../../values/properties.ts';
import type { WriteFields } from './generate.ts';
import { UNSEEN } from './identity.ts';
import { Output } from './output.ts';
import type { MessageSink } from './sink.ts';
import { unitAt } from './text-section.ts';
import { SentShapes, type WriterShape } from './writer-shapes.ts';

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
const GAVE_UP = -1;
export const FLAT_FLAGS = Flag.SharedShapes | (HOST_IS_BIG_ENDIAN ? Flag.BigEndian : 0);
/** Those of a message that is complete in itself. */
export const LONE_FLAGS = Flag.Shapes | (HOST_IS_BIG_ENDIAN ? Flag.BigEndian : 0);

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
      this.byNumber[number] = { keys: layout.keys, tag: Tag.ShortRecord + number, write, guess: step.code };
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
  /** Where each string ends, in a message that is complete in itself. */
  private readonly textEnds = new Int32Array(FLAT_BYTES + 1).fill(TEXT_AT);
  private textCount = 0;
  /** Each record that has been read, then its keys and its values. */
  private kept: unknown[] | undefined = undefined;
  /** Views on a message with text and on one without, by where it ends: `set` from one of these beats a loop. */
  private readonly views = [0, 1].map((start) =>
    Array.from({ length: HEADER_BYTES + FLAT_BYTES }, (_, end) => this.bytes.subarray(start, end)),
  );

  constructor(private readonly arrayProperties: boolean) {
    super();
  }

  /** Returns false, and leaves the sink alone, if the value is not a flat record of the expected shape. */
  send(value: unknown, sent: SenderShapes, limits: Limits, sink: MessageSink): boolean {
    const { keys, write, tag } = sent.expected as FlatShape;
    const bodyEnd = this.write(value, keys, write, sent);
    if (bodyEnd === GAVE_UP) return false;
    const message = this.withHeader(tag, bodyEnd);
    if (message.length > limits.maxBytes || this.objectCount > limits.maxObjects) return false;
    const at = sink.reserve(message.length, NO_BLOCKS);
    sink.bytes.set(message, at);
    return true;
  }

  /** A message that is complete in itself, if the value is a flat record of that shape, which has generated code. */
  encode(value: unknown, { layout, write, definition }: WriterShape, limits: Limits): Uint8Array | undefined {
    const bodyEnd = this.write(value, layout.keys as string[], write as WriteFields, undefined);
    if (bodyEnd === GAVE_UP) return undefined;
    const { bytes, textEnd } = this;
    const body = bodyEnd - HEADER_BYTES;
    const text = textEnd - TEXT_AT;
    let at = Mark.Bytes + HEADER_BYTES + (text > 0 ? 1 : 0);
    const length = at + definition.length + body + text;
    if (length > limits.maxBytes) return undefined;
    const message = new Uint8Array(length);
    message[0] = Mark.First;
    message[1] = Mark.Second;
    message[2] = Mark.Version;
    message[3] = text > 0 ? LONE_FLAGS | Flag.Narrow : LONE_FLAGS;
    message[4] = body;
    message[5] = definition.length;
    message[6] = text;
    for (let i = 0; i < definition.length; i++) message[at++] = definition[i];
    message[at++] = Tag.ShortRecord;
    for (let i = HEADER_BYTES + 1; i < bodyEnd; i++) message[at++] = bytes[i];
    for (let i = TEXT_AT; i < textEnd; i++) message[at++] = bytes[i];
    return message;
  }

  /** Writes the fields and the text, and returns where the body ends. */
  private write(value: unknown, keys: readonly string[], write: WriteFields, sent: SenderShapes | undefined): number {
    if (this.busy) return GAVE_UP;
    if (this.rest > 0) {
      this.rest--;
      return GAVE_UP;
    }
    let bodyEnd = GAVE_UP;
    this.busy = true;
    this.sent = sent;
    this.objectCount = 1;
    this.unfit = false;
    this.textEnd = TEXT_AT;
    this.textCount = 0;
    try {
      if (isRecordOf(value, keys)) {
        this.met[0] = value;
        bodyEnd = write(this, value, HEADER_BYTES + 1, 1);
      }
    } catch {
      // A getter threw. The general writer meets it too, and can say where.
    }
    this.busy = false;
    this.sent = undefined;
    for (let i = 0; i < this.objectCount; i++) this.met[i] = undefined;
    if (bodyEnd === GAVE_UP) return GAVE_UP;
    if (this.mayGiveUp(bodyEnd, 1)) {
      this.rest = REST_AFTER_MISS;
      return GAVE_UP;
    }
    this.kept = undefined;
    return bodyEnd;
  }

  /** It writes no repeats. */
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
    if (all > 0xff || (this.sent === undefined && length > 0 && this.isRepeat(textEnd, length))) this.unfit = true;
    this.textEnd = textEnd + length;
    if (length >= Short.Narrow) return this.counted(Tag.Narrow, length, at);
    bytes[at] = Tag.ShortNarrow + length;
    return at + 1;
  }

  /** One value is to give one message, and the general writer would write a repeat. */
  private isRepeat(start: number, length: number): boolean {
    const { bytes, textEnds, textCount } = this;
    for (let i = 0; i < textCount; i++) {
      const earlier = textEnds[i];
      let same = 0;
      if (textEnds[i + 1] - earlier === length)
        while (same < length && bytes[earlier + same] === bytes[start + same]) same++;
      if (same === length) return true;
    }
    textEnds[++this.textCount] = start + length;
    return false;
  }

  /** Asked when a record has been written. The message itself is at depth 1, and ends last. */
  mayGiveUp(at: number, depth: number): boolean {
    return depth > 1 || this.unfit || at - HEADER_BYTES + this.textEnd - TEXT_AT >= FLAT_BYTES;
  }

  keepValues(record: object, keys: readonly string[], values: readonly unknown[]): void {
    if (this.kept === undefined) this.kept = [record, keys, values];
    else this.kept.push(record, keys, values);
  }

  /** After giving up: copies of the records that it has read, to be written in their place, so that no getter runs twice. */
  takeStandIns(): Map<object, object> | undefined {
    const { kept } = this;
    if (kept === undefined || this.busy) return undefined;
    this.kept = undefined;
    const standIns = new Map<object, object>();
    for (let at = 0; at < kept.length; at += 3) {
      const [record, keys, values] = kept.slice(at, at + 3) as [object, string[], unknown[]];
      const copy = {};
      for (const [i, key] of keys.entries()) defineOwn(copy, key, values[i]);
      standIns.set(record, copy);
    }
    return standIns;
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

  private inner(object: object, at: number): number {
    const { met, sent, objectCount: place } = this;
    if (sent === undefined || this.unfit || place === FLAT_OBJECTS || at >= HEADER_BYTES + FLAT_BYTES)
      return this.giveUp(at);
    for (let i = 0; i < place; i++) if (met[i] === object) return this.giveUp(at);
    met[this.objectCount++] = object;
    if (Array.isArray(object)) return this.array(object, at);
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

  private withHeader(tag: number, bodyEnd: number): Uint8Array {
    const { bytes, view } = this;
    const body = bodyEnd - HEADER_BYTES;
    const text = this.textEnd - TEXT_AT;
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
