import { readNarrow } from '../../../protocol/characters.ts';
import { type ByteCursor, readVarint, take } from '../../../protocol/cursor.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { type Layout, readLayout } from '../../../protocol/layout.ts';
import { Bound } from '../../../protocol/tags.ts';
import type { InstanceShape, Plan } from '../../values/classes.ts';
import { RecordFactory } from './record-factory.ts';
import type { Classes, Setup } from './setup.ts';

/** Roughly the bytes that the cache may hold. */
const CACHE_WEIGHT = 3 << 20;
const SHAPE_WEIGHT = 300;
const KEY_WEIGHT = 32;
const { substring } = String.prototype;
const SLOT_BITS = 12;
/** From this many fields on, an object that is filled key by key is a table, and is charged for. */
export const WIDE_KEYS = 128;

export class ReaderShape {
  readonly width: number;
  readonly instance: InstanceShape | undefined;
  /** Whether a record is only the state from which a loader makes the instance. */
  readonly hasHooks: boolean;
  readonly hasContents: boolean;
  /** Makes the record, or its state. A dictionary has none. */
  readonly factory: RecordFactory | undefined;
  /** Whether the factory's result is the finished value, with no further step. */
  readonly isUsual: boolean;

  /** `known` is given by `clone`. */
  constructor(
    readonly layout: Layout,
    /** Its definition without the length, a byte in each character. */
    readonly definition: string,
    { classes, generator }: Setup,
    known?: { plan?: Plan },
  ) {
    const { of, keys } = layout;
    const instance = typeof of === 'string' ? undefined : classes.bind(of, keys, known);
    this.width = keys === undefined ? 0 : keys.length;
    this.instance = instance;
    this.hasHooks = instance !== undefined && instance.prototype === undefined;
    this.hasContents = typeof of !== 'string' && of.hasContents;
    this.factory =
      keys && new RecordFactory(keys, instance?.prototype ?? (of === 'null' ? null : Object.prototype), generator);
    this.isUsual = keys !== undefined && keys.length < WIDE_KEYS && !this.hasHooks && !instance?.hasChecks;
  }
}

/** The shapes of a connection, by number. */
export class ShapeTable {
  shapes: ReaderShape[] = [];
  bytes = 0;
  /** The classes that the shapes were bound to. */
  classes: Classes | undefined = undefined;
}

/** Finds shapes by the bytes of their definitions, so that generated code outlives the message that it was made for. */
export class ReaderShapes {
  private readonly all = new Map<string, ReaderShape>();
  /** By a hash of a few bytes, which finds most. */
  private recent: (ReaderShape | undefined)[] | undefined;
  private weight = 0;

  constructor(private readonly setup: Setup) {}

  /** The shapes of a connection's table, after the definitions from `input.at` to `input.end` have been added. */
  readInto(table: ShapeTable, input: ByteCursor, text: string, forget: boolean): readonly ReaderShape[] {
    const { setup } = this;
    if (forget) [table.shapes, table.bytes] = [[], 0];
    if (table.classes !== setup.classes) {
      table.shapes = table.shapes.map(({ layout, definition }) => new ReaderShape(layout, definition, setup));
      table.classes = setup.classes;
    }
    table.bytes += input.end - input.at;
    return input.at === input.end ? table.shapes : this.read(input, text, table.shapes, table.bytes);
  }

  /** Adds the definitions from `input.at` to `input.end` to `shapes`, which then has definitions of `size` bytes. `text` starts with the same bytes. */
  read(input: ByteCursor, text: string, shapes: ReaderShape[], size: number): readonly ReaderShape[] {
    const { bytes, at: textAt, end } = input;
    this.recent ??= new Array(1 << SLOT_BITS);
    while (input.at < end) {
      if (shapes.length === Bound.Shapes || size > Bound.ShapeBytes) {
        throw new CablegramError('LIMIT', 'The data defines more shapes than the format allows');
      }
      const length = readVarint(input);
      const start = take(input, length);
      const sample =
        length < 2 ? 0 : bytes[start + 1] | (bytes[start + (length >> 1)] << 8) | (bytes[start + length - 2] << 16);
      const slot = Math.imul(sample + (length << 23), 0x9e3779b1) >>> (32 - SLOT_BITS);
      let shape = this.recent[slot];
      // The engine compares strings natively, which needs no warming up.
      const definition = substring.call(text, start - textAt, start - textAt + length);
      if (shape === undefined || shape.definition !== definition) {
        shape = this.all.get(definition) ?? this.add(input, start, length);
        this.recent[slot] = shape;
      }
      shapes.push(shape);
    }
    return shapes;
  }

  private add(input: ByteCursor, start: number, length: number): ReaderShape {
    const { end } = input;
    input.at = start;
    input.end = start + length;
    const layout = readLayout(input);
    input.end = end;
    // A string of its own, since a slice would keep the rest of the message alive.
    const shape = new ReaderShape(layout, readNarrow(input.bytes, start, start + length), this.setup);
    if (this.weight > CACHE_WEIGHT) this.evict();
    this.all.set(shape.definition, shape);
    this.weight += weightOf(shape);
    return shape;
  }

  /** Keeps the shapes that have been used enough to have code, as far as they fit in a quarter of the room. */
  private evict(): void {
    this.recent?.fill(undefined);
    this.weight = 0;
    for (const shape of this.all.values()) {
      if (shape.factory?.code && this.weight < CACHE_WEIGHT / 4) this.weight += weightOf(shape);
      else this.all.delete(shape.definition);
    }
  }
}

const weightOf = ({ definition, width }: ReaderShape): number =>
  SHAPE_WEIGHT + 3 * definition.length + KEY_WEIGHT * width;
