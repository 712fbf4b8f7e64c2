import { CablegramError } from '../protocol/errors.ts';
import type { Channel } from '../src/channel/types.ts';
import { parseAddress } from './address.ts';
import { relayCodec, show } from './formats.ts';
import { print } from './io.ts';
import { connectTo, serve, type TransportOptions, type Watcher } from './links.ts';
import { note } from './report.ts';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Shows messages until it has seen `count` of them or is interrupted. All else that happens goes to standard error. */
export async function listen(text: string, options: TransportOptions & { count?: number }): Promise<void> {
  const address = parseAddress(text);
  if (options.origin && address.kind !== 'websocket')
    throw new CablegramError('BAD_OPTION', '--origin needs a ws:// address');
  const codec = relayCodec();
  let remaining = options.count ?? Infinity;
  let stop = (): void => {};
  const stopped = new Promise<void>((resolve) => {
    stop = () => {
      remaining = 0;
      // A second signal ends the process at once.
      for (const signal of SIGNALS) process.off(signal, stop);
      resolve();
    };
  });
  for (const signal of SIGNALS) process.on(signal, stop);

  const watcher: Watcher = {
    onChannel(channel, peer) {
      if (peer) note(`${peer} connected`);
      const onMessage = async (message: unknown) => {
        if (remaining === 0) return;
        const shown = show(message, codec);
        if (--remaining === 0) stop();
        await print(shown);
      };
      channel.onMessage(onMessage, (error) => watcher.onError(error, peer));
      if (peer) channel.closed.then((error) => note(`${peer} ${error ? 'was cut off' : 'closed'}`));
    },
    onError: (error, peer) => note(`${peer ? `${peer}: ` : ''}${error.message} [${error.code}]`),
  };

  if (address.kind !== 'serial') {
    const server = await serve(address, codec, options, watcher);
    note(`listening on ${server.address}`);
    await stopped;
    return server.close();
  }
  // A serial line has one channel at a time, and the next sender needs a new one.
  while (remaining > 0) {
    const channel = await connectTo(address, codec, options);
    note(`listening on serial:${address.path}`);
    watcher.onChannel(channel);
    const error = await Promise.race([channel.closed, stopped.then(() => leave(channel))]);
    if (error) watcher.onError(error);
  }
}

/** There may be nobody at the other end of a serial line to answer, so this does not wait long. */
function leave(channel: Channel): Promise<void> {
  return channel.close({ timeout: 1000 }).catch(() => {});
}
