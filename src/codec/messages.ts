// What channels use of the codec.
import type { Limits } from '../core/limits.ts';
import type { Format } from '../formats/format.ts';
import { type Codec, defaultCodec } from './codec.ts';
import { checkCodec, type MessageCodec } from './message-codec.ts';

export { type MessageSink, MIN_BLOCK_BYTES } from '../formats/binary/sink.ts';
export type { WaitingMessage } from './blobs.ts';
export type { MessageCodec };

export interface MessageOptions {
  codec?: Codec;
  format?: Format;
  as?: unknown;
  limits?: Partial<Limits>;
}

/** Checks the options (`BAD_OPTION`). Limits come from `options`, else from those given to the codec, else `transportLimits`. */
export function openMessageCodec(options: MessageOptions, transportLimits: Limits): MessageCodec {
  const { codec = defaultCodec } = options;
  checkCodec(codec);
  return codec.openMessages(options, transportLimits);
}
