import type { CablegramError } from '../../../protocol/errors.ts';
import type { Channel, CloseOptions } from '../../../src/channel/types.ts';

/** It is `'connecting'` until the first connection opens, and `'reconnecting'` whenever it has lost one. */
export type ConnectionState = 'connecting' | 'open' | 'reconnecting' | 'closed';

/** What `stayConnected` takes besides the options of `connect`. */
export interface StayOptions<Out = unknown, In = Out, Api = undefined> {
  /**
   * Is given each new channel, so that the program can listen and subscribe again. A channel that resumes is not new.
   * If it throws or rejects, that channel is given up and another is opened.
   */
  onOpen?(channel: Channel<Out, In>, api: Api): unknown;
  /** Told of each change of `state`, and of each attempt that fails. */
  onState?(state: ConnectionState, error?: CablegramError): unknown;
  /** Makes the API of each new channel, as `(channel) => rpc<Api>(channel)` does. */
  api?(channel: Channel<Out, In>): Api;
  /** The longest pause between attempts to open a new channel, in ms. Default 5,000. */
  maxDelay?: number;
}

/** What `stayConnected` gives. `await using` closes it. */
export interface LastingConnection<Api = undefined> extends AsyncDisposable {
  /** Whether it is connected now. `'closed'` is for good. */
  readonly state: ConnectionState;
  /**
   * The methods of what the `api` option made for the present channel. A call waits while there is no connection. One
   * that was sent on a channel that cannot resume rejects, and is never sent again.
   */
  readonly api: Api;
  /** Resolves when it has stopped: with the reason why, or with `undefined` after `close`. Never rejects. */
  readonly closed: Promise<CablegramError | undefined>;
  /** Stops for good, and closes the present channel gracefully. */
  close(options?: CloseOptions): Promise<void>;
}
