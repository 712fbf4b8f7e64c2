// The one way in which a link carries what is not bytes: shared memory, ports, Blobs, and references to what stays behind.

/** Travels beside the message and arrives as it is: between threads, and in `clone`. */
export class Attachment {
  constructor(readonly value: unknown) {}
}

/** Room for bytes that are read after the message has been written, as those of a Blob are. */
export class LateBytes {
  constructor(readonly bytes: Uint8Array) {}
}

/** Names an entry in a table that the two ends keep. It is written as an instance of `cablegram.Reference`. */
export class Reference {
  constructor(
    readonly kind: string,
    readonly id: number,
  ) {}
}

export type Exported = Attachment | LateBytes | Reference;

/** The exporter and the codec may be of two copies of the package. */
export const isAttachment = (exported: Exported | undefined): exported is Attachment =>
  exported !== undefined && 'value' in exported;

/** What a writer asks about a function, or an object that has no form of its own. It asks once for each in a message. */
export interface Exporter {
  /** Whether the reader is `clone`, which also takes instances of classes that have no definition. */
  readonly cloning?: boolean;
  /** Whether a view on shared memory goes with its whole buffer, and not as a copy. */
  readonly sharesMemory?: boolean;
  /** On a channel's codec: whether to make the value an attachment, even if it is a Blob or the link has none. */
  attaches?(value: object): boolean;
  /** What is written in the value's place. With `undefined` the value is refused. */
  export(value: object): Exported | undefined;
  /** The message has been written, and may still be refused by throwing. `unread` is memory that it has yet to copy. */
  commit?(unread: readonly Uint8Array[]): void;
  /** The message has failed, so what was exported for it will not arrive. */
  undo?(): void;
}

/** The other half of an `Exporter`, for one message or for all. */
export interface Importer {
  /** The next attachment, or what a reference stands for. With `undefined` the message is refused. */
  import(reference?: Reference): { value: unknown } | undefined;
  /** The message has failed, so nobody has what was imported for it. */
  undo?(): void;
}

/** For a message that is nothing but bytes. */
export const NO_EXPORTS: Exporter = { export: () => undefined };

/** Gives out the attachments of one message, and leaves references to `next`. */
export function importerOf(attachments: readonly unknown[], next?: Importer): Importer {
  let taken = 0;
  return {
    import: (reference) =>
      reference ? next?.import(reference) : taken < attachments.length ? { value: attachments[taken++] } : undefined,
    undo: () => next?.undo?.(),
  };
}
