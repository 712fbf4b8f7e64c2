import { defaultCodec } from '../codec/codec.ts';
import { LOCAL_LIMITS } from '../core/limits.ts';
import { FramedChannel } from './channel.ts';
import { channelSettings } from './options.ts';
import { DONE } from './promises.ts';
import type { Receiver, Transport } from './transport.ts';
import type { Channel, ChannelOptions } from './types.ts';

/**
 * Two channels that are joined in memory, for testing code that takes a channel. Messages are serialized as on any other
 * link, and arrive in promise callbacks, so fake timers do not hold them up. The second end's options default to the first's.
 *
 * @example
 * ```ts
 * const [client, server] = channelPair();
 * await client.send({ hello: new Date() });
 * console.log(await server.receive());
 * ```
 */
export function channelPair<Out = unknown, In = Out>(
  options?: ChannelOptions<In>,
  secondOptions?: ChannelOptions<Out>,
): [Channel<Out, In>, Channel<In, Out>] {
  const settings = [options, secondOptions ?? options].map((each) =>
    channelSettings(each, [], 'channelPair', LOCAL_LIMITS, defaultCodec),
  );
  const receivers: Receiver[] = [];
  const open = <Sent, Received>(side: number): Channel<Sent, Received> => {
    const tell = (event: (receiver: Receiver) => void): Promise<void> => DONE.then(() => event(receivers[1 - side]));
    const transport: Transport = {
      copies: true,
      start(receiver) {
        receivers[side] = receiver;
      },
      write(chunks, done) {
        const copies = chunks.map((chunk) => new Uint8Array(chunk));
        tell((receiver) => {
          for (const copy of copies) receiver.data(copy, true);
        });
        done();
      },
      close: () => tell((receiver) => receiver.end()),
      abort: () => tell((receiver) => receiver.end()),
    };
    return new FramedChannel(transport, settings[side], { trusted: true });
  };
  return [open(0), open(1)];
}
