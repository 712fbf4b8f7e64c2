// Objects that only the platform can carry to another thread. They travel beside their message, as attachments.
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { ValueError } from '../../src/core/value-error.ts';
import { Attachment, type Exported, type Exporter } from '../../src/values/exports.ts';
import { globalClass, tagOf } from '../../src/values/reflect.ts';

const TYPES = ['MessagePort', 'OffscreenCanvas', 'ImageBitmap', 'ImageData'] as const;
type HandleType = (typeof TYPES)[number];

/** Node 20 tags a port as an `EventTarget`, and an object of another realm is no instance of this one's class. */
export function handleTypeOf(value: object): HandleType | undefined {
  const tag = tagOf(value);
  return TYPES.find((type) => {
    const Class = globalClass<new () => object>(type);
    return Class !== undefined && (type === tag || value instanceof Class);
  });
}

const canBeCopied = (type: HandleType): boolean => type === 'ImageBitmap' || type === 'ImageData';

/** One such object in a message. Once the message has been written, `value` is the link's own. */
export class Handle {
  constructor(
    readonly type: HandleType,
    public value: object,
  ) {}

  /** What stands for it in a list of things to move. */
  get movable(): Transferable {
    return this.type === 'ImageData' ? (this.value as ImageData).data.buffer : (this.value as Transferable);
  }
}

/** Exports the handles of one message, and leaves all else to `next`. */
export class HandleExporter implements Exporter {
  private handles: Handle[] | undefined = undefined;

  constructor(
    private readonly transfer: boolean,
    private readonly next: Exporter | undefined,
  ) {}

  export(value: object): Exported | undefined {
    const type = handleTypeOf(value);
    if (type === undefined) return this.next?.export(value);
    if (!this.transfer && !canBeCopied(type))
      throw new ValueError('UNSUPPORTED_VALUE', `This ${type} cannot be copied; move it with \`transfer: true\``, {
        culprit: value,
      });
    const handle = new Handle(type, value);
    this.handles ??= [];
    this.handles.push(handle);
    return new Attachment(handle);
  }

  /** The message may wait before it leaves, so its handles are moved or copied now: all of them, or none. */
  commit(unread: readonly Uint8Array[]): void {
    this.next?.commit?.(unread);
    const { handles } = this;
    if (handles === undefined) return;
    const moved = this.transfer ? handles.filter((handle) => canMove(handle, unread)) : [];
    try {
      const transfer = [...new Set(moved.map(({ movable }) => movable))];
      const own = structuredClone(
        handles.map(({ value }) => value),
        { transfer },
      );
      for (const [index, handle] of handles.entries()) handle.value = own[index];
    } catch (cause) {
      const types = [...new Set(handles.map(({ type }) => type))].join(' or ');
      throw new CablegramError('UNSUPPORTED_VALUE', `The message's ${types} cannot be sent: ${reasonOf(cause)}`, {
        cause,
      });
    }
  }

  undo(): void {
    this.next?.undo?.();
  }
}

/** An image's pixels are copied if they are a part of a buffer, or if the message also has a view on them. */
function canMove({ type, value }: Handle, unread: readonly Uint8Array[]): boolean {
  if (type !== 'ImageData') return true;
  const { buffer, byteLength } = (value as ImageData).data;
  return byteLength === buffer.byteLength && !unread.some((view) => view.buffer === buffer);
}
