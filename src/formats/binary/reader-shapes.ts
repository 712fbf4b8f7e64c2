import { CablegramError } from '../../../protocol/errors.ts';
import { type Layout, readLayout } from '../../../protocol/layout.ts';
import { Bound } from '../../../protocol/tags.ts';
import { type Binding, bind, isDirect } from '../../classes/binding.ts';
import type { FieldRules } from '../../classes/field-rule.ts';
import { InstanceFactory } from '../../classes/instance-factory.ts';
import type { ClassPlan } from '../../classes/plan.ts';
import type { ClassRegistry } from '../../classes/registry.ts';
import type { ReadRecord } from './generate.ts';
import type { Input } from './input.ts';
import { RecordFactory } from './record-factory.ts';

/** Roughly the bytes that the cache may hold. */
const CACHE_WEIGHT = 1 << 21;
const KEY_WEIGHT = 96;
const SLOT_BITS = 12;

export class ReaderShape {
  readonly keys: readonly string[] | undefined;
  readonly width: number;
  /** Set for instances that are made by copying their fields. */
  readonly direct: ClassPlan | undefined;
  /** Set for all other instances: the record is read as their state. */
  readonly hooked: Binding | undefined;
  /** Set for those of them that are up to date, which can be made the short way. */
  readonly factory: InstanceFactory | undefined;
  /** That of the object which the fields are read into. */
  readonly prototype: object | null;
  /** Whether plain assignment makes each key an own property: none is inherited, and no class may gain a setter. */
  readonly isAssignable: boolean;
  /** The checks on the fields of a `direct` instance. */
  readonly rules: FieldRules | undefined;
  /** Set for plain objects that are no dictionaries. */
  readonly records: RecordFactory | undefined;
  /** The definition eight bytes at a time, for comparing. */
  words: number[] | undefined = undefined;
  uses = 0;
  read: ReadRecord | undefined = undefined;
  /** For messages with references. */
  readLinked: ReadRecord | undefined = undefined;

  constructor(
    readonly layout: Layout,
    /** The bytes of its definition. */
    readonly definition: Uint8Array,
    binding: Binding | undefined,
  ) {
    this.keys = layout.keys;
    this.width = layout.keys?.length ?? 0;
    this.direct = binding && layout.keys && isDirect(binding, layout.keys) ? binding.plan : undefined;
    this.hooked = this.direct ? undefined : binding;
    this.factory = this.hooked && layout.keys && InstanceFactory.of(this.hooked, layout.keys);
    this.prototype = this.direct?.prototype ?? (layout.of === 'null' ? null : Object.prototype);
    const { prototype } = this;
    this.isAssignable = !prototype || (!this.direct && !layout.keys?.some((key) => key in prototype));
    this.records = layout.of === 'object' && layout.keys ? new RecordFactory(layout.keys) : undefined;
    this.rules = this.direct?.rulesFor(layout.keys ?? []);
  }

  makeWords(): number[] {
    const view = new DataView(this.definition.slice().buffer);
    this.words = [];
    for (let at = 0; at + 8 <= view.byteLength; at += 8) {
      const word = view.getFloat64(at, true);
      // Other bytes equal zero too, and none equal NaN.
      if (word === 0 || Number.isNaN(word)) break;
      this.words.push(word);
    }
    return this.words;
  }

  static bound(layout: Layout, definition: Uint8Array, registry: ClassRegistry): ReaderShape {
    return new ReaderShape(
      layout,
      definition,
      typeof layout.of === 'string' ? undefined : bind(layout.of, registry, layout.keys),
    );
  }

  /** For `clone`, where a class is known without being looked up by name. */
  static twinOf(layout: Layout, definition: Uint8Array, plan: ClassPlan | undefined): ReaderShape {
    return new ReaderShape(
      layout,
      definition,
      typeof layout.of === 'string' ? undefined : { label: layout.of, plan, migrations: [] },
    );
  }
}

/** The shapes of a message or of a connection, by number. */
export class ShapeTable {
  shapes: ReaderShape[] = [];
  bytes = 0;
  /** The classes that the shapes were bound to. */
  registry: ClassRegistry | undefined = undefined;

  empty(): void {
    this.shapes = [];
    this.bytes = 0;
  }
}

/** Finds shapes by the bytes of their definitions, so that generated code outlives the message that it was made for. */
export class ReaderShapes {
  private readonly byHash = new Map<number, ReaderShape>();
  /** By a hash of a few bytes, which finds most. */
  private readonly recent = new Array<ReaderShape | undefined>(1 << SLOT_BITS).fill(undefined);
  private weight = 0;

  constructor(private readonly registry: ClassRegistry) {}

  /** Adds the definitions from `input.at` to `input.end` to a table. */
  readInto(table: ShapeTable, input: Input): void {
    if (table.registry !== this.registry) {
      table.shapes = table.shapes.map(({ layout, definition }) => ReaderShape.bound(layout, definition, this.registry));
      table.registry = this.registry;
    }
    const { shapes } = table;
    const { bytes, end } = input;
    table.bytes += end - input.at;
    while (input.at < end) {
      if (shapes.length === Bound.Shapes || table.bytes > Bound.ShapeBytes) {
        throw new CablegramError('LIMIT', 'The data defines more shapes than the format allows');
      }
      const length = input.varint();
      const start = input.take(length);
      const slot = slotOf(bytes, start, length);
      let shape = this.recent[slot];
      if (shape === undefined || !matches(shape, input, start, length)) {
        shape = this.find(input, start, length);
        this.recent[slot] = shape;
      }
      shapes.push(shape);
    }
  }

  private find(input: Input, start: number, length: number): ReaderShape {
    const { bytes, end } = input;
    let hash = 0;
    for (let i = 0; i < length; i++) hash = Math.imul(hash ^ bytes[start + i], 0x01000193);
    const cached = this.byHash.get(hash >> 1);
    if (cached !== undefined && matches(cached, input, start, length)) return cached;

    input.at = start;
    input.end = start + length;
    const layout = readLayout(input);
    input.end = end;
    const shape = ReaderShape.bound(layout, new Uint8Array(bytes.subarray(start, start + length)), this.registry);
    this.byHash.set(hash >> 1, shape);
    this.weight += 2 * length + KEY_WEIGHT * (4 + (layout.keys?.length ?? 0));
    if (this.weight > CACHE_WEIGHT) {
      this.byHash.clear();
      this.recent.fill(undefined);
      this.weight = 0;
    }
    return shape;
  }
}

function slotOf(bytes: Uint8Array, start: number, length: number): number {
  if (length < 2) return 0;
  const sample = bytes[start + 1] | (bytes[start + (length >> 1)] << 8) | (bytes[start + length - 2] << 16);
  return Math.imul(sample + (length << 23), 0x9e3779b1) >>> (32 - SLOT_BITS);
}

function matches(shape: ReaderShape, { bytes, view }: Input, start: number, length: number): boolean {
  const { definition } = shape;
  if (definition.length !== length) return false;
  let i = 0;
  if (view !== undefined) {
    const words = shape.words ?? shape.makeWords();
    for (let word = 0; word < words.length; word++, i += 8)
      if (words[word] !== view.getFloat64(start + i, true)) return false;
  }
  for (; i < length; i++) if (definition[i] !== bytes[start + i]) return false;
  return true;
}
