// Messages that are complete in themselves. A channel's native ones rely on those before, which a subscriber may have missed.
import type { ChannelOptions } from '../../src/channel/types.ts';
import type { Checking } from '../../src/classes/type.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { type Expectation, expecter } from '../../src/codec/expect.ts';
import { openMessageCodec } from '../../src/codec/messages.ts';
import { NETWORK_LIMITS } from '../../src/core/limits.ts';

type Options = Pick<ChannelOptions, 'codec' | 'format' | 'limits' | 'as'>;

/** What `encode` gives, or the UTF-8 of that, in memory of its own: the NATS client reads it later. */
export function writeStandalone(message: unknown, options: Options): Uint8Array {
  const { codec = defaultCodec, format } = options;
  const messages = openMessageCodec(options, NETWORK_LIMITS);
  if (format === undefined) return codec.binary.encode(message, messages.limits);
  const sink = {
    bytes: new Uint8Array(0),
    reserve(length: number): number {
      sink.bytes = new Uint8Array(length);
      return 0;
    },
  };
  messages.write(message, messages.limits, sink);
  return sink.bytes;
}

/** Checks the options, and returns what reads a message. */
export function standaloneReader(options: Options): (bytes: Uint8Array) => unknown {
  const { codec = defaultCodec, format, as } = options;
  const messages = openMessageCodec(options, NETWORK_LIMITS);
  if (format !== undefined) return (bytes) => messages.read(bytes, 0, bytes.length);
  const expect = as === undefined ? undefined : expecter(as as Expectation<unknown>);
  return (bytes) => {
    const { binary } = codec;
    const message = binary.decode(bytes, messages.limits, false);
    return expect ? expect(message, binary.checking as () => Checking) : message;
  };
}
