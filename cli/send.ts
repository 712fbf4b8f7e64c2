import { CablegramError } from '../protocol/errors.ts';
import type { Channel } from '../src/channel/types.ts';
import { parseAddress } from './address.ts';
import { show } from './formats.ts';
import { print, readInput } from './io.ts';
import { connectTo, type TransportOptions } from './links.ts';
import { type InputFlags, openReader } from './values.ts';

interface Options extends TransportOptions, InputFlags {
  replies?: number;
  /** In seconds. */
  timeout: number;
}

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Succeeds only once the other end has every message. */
export async function send(text: string, file: string | undefined, options: Options): Promise<void> {
  const address = parseAddress(text);
  const { codec, read } = await openReader(options);
  const messages = [...read(await readInput(file))];
  const timeout = Math.min(options.timeout * 1000, MAX_TIMER_MS);
  const channel = await connectTo(address, codec, options);
  const finish = async () => {
    for (let left = options.replies ?? 0; left > 0; left--) await print(show(await reply(channel, timeout), codec));
    await channel.close({ timeout });
  };
  try {
    // Side by side, because `send` by itself would wait for ever for an end that does not read.
    await Promise.all([...messages.map((message) => channel.send(message)), finish()]);
  } catch (error) {
    channel.abort();
    throw error;
  }
}

async function reply(channel: Channel, timeout: number): Promise<unknown> {
  const signal = AbortSignal.timeout(timeout);
  try {
    return await channel.receive({ signal });
  } catch (error) {
    throw signal.aborted
      ? new CablegramError('TIMEOUT', `No reply came in ${timeout / 1000} s; raise --timeout`)
      : error;
  }
}
