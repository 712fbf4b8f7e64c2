// What every transport promises. A transport joins by calling `channelContract` from its own test file.
import { afterEach, describe } from 'vitest';
import type { Channel, ChannelOptions } from '../../../src/channel/index.ts';
import { closingContract } from './closing.ts';
import { deliveryContract } from './delivery.ts';
import { flowContract } from './flow.ts';

/** All that the suite asks of the far end, which may be in another process. Its options are plain data. */
export type FarEnd = Pick<Channel, 'send' | 'receive' | 'close' | 'abort' | 'closed'>;

export interface Pair {
  near: Channel;
  far: FarEnd;
  /** Ends the far end for good, without a word on the link, as a crash would. */
  kill(): unknown;
  /** Frees what is left when both channels have ended. */
  dispose?(): unknown;
}

export type OpenPair = (near?: ChannelOptions, far?: ChannelOptions) => Promise<Pair>;

export function channelContract(
  name: string,
  openPair: (near: ChannelOptions, far: ChannelOptions) => Promise<Pair> | Pair,
): void {
  describe(`the channel contract over ${name}`, () => {
    const pairs: Pair[] = [];
    const open: OpenPair = async (near = {}, far = {}) => {
      const pair = await openPair(near, far);
      pairs.push(pair);
      return pair;
    };
    afterEach(async () => {
      for (const { near, far, dispose } of pairs.splice(0)) {
        near.abort();
        far.abort();
        await dispose?.();
      }
    });
    deliveryContract(open);
    flowContract(open);
    closingContract(open);
  });
}
