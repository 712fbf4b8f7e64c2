import type { Readable, Writable } from 'node:stream';
import { FramedChannel } from '../../src/channel/channel.ts';
import { badOption, channelSettings } from '../../src/channel/options.ts';
import type { Transport } from '../../src/channel/transport.ts';
import type { Channel, ChannelOptions } from '../../src/channel/types.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { LOCAL_LIMITS, NETWORK_LIMITS } from '../../src/core/limits.ts';
import { NodeStreamTransport } from '../internal/streams/node-stream.ts';
import { isNamedPipe, NamedPipeTransport } from './named-pipes.ts';
import { type WebReadable, WebStreamTransport, type WebWritable } from './web-stream.ts';

/** Two Node streams (or one duplex, twice), or two web streams. */
export type StreamPair = { readable: Readable; writable: Writable } | { readable: WebReadable; writable: WebWritable };

/**
 * Opens a channel over a pair of byte streams, which it takes over and closes when it ends.
 *
 * @example
 * ```ts
 * const ssh = spawn('ssh', ['lab', 'node', 'probe.js']);
 * const channel = overStream({ readable: ssh.stdout, writable: ssh.stdin });
 * ```
 */
export function overStream<Out = unknown, In = Out>(
  streams: StreamPair,
  options?: ChannelOptions<In>,
): Channel<Out, In> {
  const { readable, writable } = (streams ?? {}) as Partial<StreamPair>;
  const isNetwork = Boolean((readable as { remoteAddress?: string } | undefined)?.remoteAddress);
  const settings = channelSettings(options, [], 'overStream', isNetwork ? NETWORK_LIMITS : LOCAL_LIMITS, defaultCodec);
  return new FramedChannel(transportFor(readable, writable), settings);
}

const has = <Stream>(stream: unknown, method: keyof Stream): stream is Stream =>
  typeof (stream as Stream | undefined)?.[method] === 'function';

function transportFor(readable: unknown, writable: unknown): Transport {
  if (has<Readable>(readable, 'resume') && has<Writable>(writable, 'cork')) {
    if (isNamedPipe(readable) || isNamedPipe(writable)) return new NamedPipeTransport(readable, writable);
    return new NodeStreamTransport(readable, writable);
  }
  if (has<WebReadable>(readable, 'getReader') && has<WebWritable>(writable, 'getWriter')) {
    if (readable.locked || writable.locked) throw badOption("overStream's streams", 'unlocked');
    return new WebStreamTransport(readable, writable);
  }
  throw badOption("overStream's first argument", '{ readable, writable }, with two Node streams or two web streams');
}
