import type { GraphOptions } from '../../classes/encode-context.ts';
import type { ClassRegistry } from '../../classes/registry.ts';
import type { Checking } from '../../classes/type.ts';
import type { Limits } from '../../core/limits.ts';
import { Copier, Draft } from './copier.ts';
import { FlatReader } from './flat-reader.ts';
import { FlatWriter, type SenderShapes } from './flat-writer.ts';
import type { Generator } from './generate.ts';
import { MessageReader } from './message-reader.ts';
import { MessageWriter } from './message-writer.ts';
import type { ReaderShape, ShapeTable } from './reader-shapes.ts';
import type { MessageSink } from './sink.ts';
import type { WriterShape } from './writer-shapes.ts';

/** Lends out things that serve one call at a time. Calls nest only through hooks, so a second is rare and a third is not kept. */
class Pool<T> {
  private first: T | undefined = undefined;
  private second: T | undefined = undefined;
  private lent = 0;

  constructor(private readonly make: () => T) {}

  take(): T {
    const item = (this.lent === 0 ? this.first : this.lent === 1 ? this.second : undefined) ?? this.add();
    this.lent++;
    return item;
  }

  giveBack(): void {
    this.lent--;
  }

  private add(): T {
    const item = this.make();
    if (this.lent === 0) this.first = item;
    if (this.lent === 1) this.second = item;
    return item;
  }
}

/** The native binary format for one registry of classes, with the buffers and generated code that it reuses. */
export class BinaryCodec {
  /** For checking a message as a whole, whose objects may be shared. */
  readonly checking: () => Checking;
  readonly writers: Pool<MessageWriter>;
  readonly readers: Pool<MessageReader>;
  copiers: Pool<Copier> | undefined = undefined;
  flatWriter: FlatWriter | undefined = undefined;
  flatReader: FlatReader | undefined = undefined;
  /** What `encode` and `decode` expect, after a small record. */
  private flatShape: WriterShape | undefined = undefined;
  private flatShapes: readonly ReaderShape[] | undefined = undefined;

  constructor(
    readonly registry: ClassRegistry,
    readonly options: GraphOptions,
    readonly generator: Generator,
  ) {
    this.checking = () => ({ ...registry.checking(true), allowUnknown: false });
    this.writers = new Pool(() => new MessageWriter(registry, options, generator));
    this.readers = new Pool(() => new MessageReader(registry, generator));
  }

  encode(value: unknown, limits: Limits): Uint8Array {
    if (this.flatShape !== undefined) {
      this.flatWriter ??= new FlatWriter(this.options.arrayProperties);
      const message = this.flatWriter.encode(value, this.flatShape, limits);
      if (message !== undefined) return message;
    }
    const writer = this.writers.take();
    try {
      const message = writer.encode(value, limits, this.flatWriter?.takeStandIns());
      if (!this.options.symbolKeys) this.flatShape = writer.flatShape;
      return message;
    } finally {
      this.writers.giveBack();
    }
  }

  decode(bytes: Uint8Array, limits: Limits, borrow: boolean): unknown {
    if (this.flatShapes !== undefined && bytes.length <= limits.maxBytes) {
      this.flatReader ??= new FlatReader();
      const record = this.flatReader.decode(bytes, this.flatShapes, limits.maxObjects);
      if (record !== undefined) return record;
    }
    const reader = this.readers.take();
    try {
      const value = reader.read(bytes, 0, bytes.length, limits, borrow, undefined, undefined);
      this.flatShapes = reader.flatShapes;
      return value;
    } finally {
      this.readers.giveBack();
    }
  }

  /** Copies anything. With `draft`, it goes on from where the copier stopped. */
  cloneThroughBuffer(value: unknown, limits: Limits, draft?: Draft): unknown {
    const writer = this.writers.take();
    const reader = this.readers.take();
    try {
      return writer.clone(value, limits, reader, draft);
    } finally {
      this.writers.giveBack();
      this.readers.giveBack();
    }
  }
}

// What follows is outside the class so that a bundler can drop it from a program that only encodes and decodes.

const copiersOf = ({ registry, options, generator }: BinaryCodec): Pool<Copier> =>
  new Pool(() => new Copier(registry, options, generator));

export function cloneValue(binary: BinaryCodec, value: unknown, limits: Limits): unknown {
  if (binary.options.arrayProperties) return binary.cloneThroughBuffer(value, limits);
  binary.copiers ??= copiersOf(binary);
  const copier = binary.copiers.take();
  let copy: unknown;
  try {
    copy = copier.copy(value, limits);
  } finally {
    binary.copiers.giveBack();
  }
  return copy instanceof Draft ? binary.cloneThroughBuffer(value, limits, copy) : copy;
}

export function sendMessage(
  binary: BinaryCodec,
  value: unknown,
  limits: Limits,
  sink: MessageSink,
  sent: SenderShapes | undefined,
  tally: { objectsWritten: number },
): void {
  if (sent?.expected !== undefined && !binary.options.symbolKeys) {
    binary.flatWriter ??= new FlatWriter(binary.options.arrayProperties);
    if (binary.flatWriter.send(value, sent, limits, sink)) {
      tally.objectsWritten = binary.flatWriter.objectCount;
      return;
    }
  }
  const writer = binary.writers.take();
  try {
    writer.send(value, limits, sink, sent, binary.flatWriter?.takeStandIns());
    tally.objectsWritten = writer.objectsWritten;
  } finally {
    binary.writers.giveBack();
  }
}

export function receiveMessage(
  binary: BinaryCodec,
  bytes: Uint8Array,
  start: number,
  end: number,
  limits: Limits,
  received: ShapeTable,
  blocks: readonly Uint8Array[] | undefined,
  attachments: readonly unknown[] | undefined,
): unknown {
  if ((blocks === undefined || blocks.length === 0) && end - start <= limits.maxBytes) {
    binary.flatReader ??= new FlatReader();
    const record = binary.flatReader.read(bytes, start, end, received, limits.maxObjects);
    if (record !== undefined) return record;
  }
  const reader = binary.readers.take();
  try {
    return reader.read(bytes, start, end, limits, false, received, blocks, attachments);
  } finally {
    binary.readers.giveBack();
  }
}
