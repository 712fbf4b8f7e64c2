// Arguments that are encoded when a call is made, although it is sent later. Only a pool and its workers use this.
import type { CallMessage } from '../../protocol/calls.ts';
import { readNarrow, writeNarrow } from '../../protocol/characters.ts';
import { releaseSlab, SLAB_BYTES, type Slab, takeSlab } from '../channel/slabs.ts';
import type { Codec } from '../codec/codec.ts';
import type { MessageCodec, MessageSink } from '../codec/messages.ts';
import { LOCAL_LIMITS } from '../core/limits.ts';
import { allocate } from '../values/binary-data.ts';
import type { Exporter } from '../values/exports.ts';
import { isBlob } from '../values/leaves.ts';
import { isLive } from './arguments.ts';
import { behind } from './referent.ts';

/** With `packed`, `args` holds only what is not bytes. That is left to the channel, which sends it or refuses it. */
export type PackedMessage = CallMessage & {
  /** Few bytes are kept as a string, one in each character, which costs far less to make than a buffer. */
  packed?: Uint8Array | string;
  /** The large typed arrays. After `pack` they are still the caller's memory. */
  blocks?: readonly Uint8Array[];
};

const MAX_TEXT_BYTES = SLAB_BYTES;

const opened = /* @__PURE__ */ new WeakMap<Codec, MessageCodec>();

/** The codec may be of another copy of the package, as when a pool's module is a bundle of its own. */
function messagesOf(codec: Codec): MessageCodec {
  return opened.get(codec) ?? (opened.set(codec, codec.openMessages({}, LOCAL_LIMITS)).get(codec) as MessageCodec);
}

/** The codec of an earlier release cannot. */
export const canPack = (codec: Codec): boolean => messagesOf(codec).takesHooks === true;

class Packer implements MessageSink, Exporter {
  bytes!: Uint8Array;
  slab: Slab | undefined;
  length = 0;
  blocks!: readonly Uint8Array[];
  aside: readonly unknown[] | undefined;

  constructor(readonly sharesMemory: boolean) {}

  attaches(value: object): boolean {
    if (globalThis.MessagePort !== undefined && value instanceof MessagePort) return this.sharesMemory;
    return isLive(value) || isBlob(value) || behind(value) !== undefined;
  }

  export(): undefined {}

  reserve(length: number, blocks: readonly Uint8Array[], attachments?: readonly unknown[]): number {
    this.slab = length <= MAX_TEXT_BYTES ? takeSlab(length) : undefined;
    this.bytes = this.slab?.bytes ?? allocate(length);
    this.length = length;
    this.blocks = blocks;
    this.aside = attachments;
    return 0;
  }
}

export function pack(message: PackedMessage, args: unknown[], codec: Codec, sharesMemory: boolean): void {
  const packer = new Packer(sharesMemory);
  messagesOf(codec).writeAlone(args, LOCAL_LIMITS, packer, packer);
  message.args = (packer.aside ?? []) as unknown[];
  message.packed = packer.slab ? readNarrow(packer.bytes, 0, packer.length) : packer.bytes;
  releaseSlab(packer.slab);
  if (packer.blocks.length > 0) message.blocks = packer.blocks;
}

export function unpack({ packed = '', blocks, args }: PackedMessage, codec: Codec): unknown[] {
  const slab = typeof packed === 'string' ? takeSlab(packed.length) : undefined;
  if (slab) writeNarrow(slab.bytes, 0, packed as string);
  try {
    const bytes = slab?.bytes ?? (packed as Uint8Array);
    return messagesOf(codec).read(bytes, 0, packed.length, blocks, args.length > 0 ? args : undefined) as unknown[];
  } finally {
    releaseSlab(slab);
  }
}
