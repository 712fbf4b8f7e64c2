// Arguments that are encoded when a call is made, although it is sent later. Only a pool and its workers use this.
import type { CallMessage } from '../../protocol/calls.ts';
import type { Codec } from '../codec/codec.ts';
import { LOCAL_LIMITS } from '../core/limits.ts';
import { attach, newReader, readMessage } from '../formats/binary/message-reader.ts';
import { isShared } from '../values/binary-data.ts';
import { type Exporter, Reference } from '../values/exports.ts';

/** With `packed`, `args` holds only what is not bytes. That is left to the channel, which sends it or refuses it. */
export type PackedMessage = CallMessage & { packed?: Uint8Array };

export function pack(message: PackedMessage, args: unknown[], codec: Codec, sharesMemory: boolean): void {
  const aside: unknown[] = [];
  const exporter: Exporter = {
    sharesMemory,
    export: (value) => (!sharesMemory && isShared(value) ? undefined : new Reference('aside', aside.push(value) - 1)),
  };
  message.packed = codec.binary.encode(args, LOCAL_LIMITS, exporter);
  message.args = aside;
}

export function unpack({ packed, args }: PackedMessage, { binary }: Codec): unknown[] {
  const bytes = packed as Uint8Array;
  const reader = newReader(binary, bytes, 0, bytes.length, LOCAL_LIMITS);
  attach(reader, undefined, { import: (reference) => reference && { value: args[reference.id] } });
  return readMessage(reader, binary.known, undefined) as unknown[];
}
