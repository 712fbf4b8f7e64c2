import type { WaitingMessage } from '../codec/messages.ts';
import { FramedChannel } from './channel.ts';
import { SharedMessage } from './shared-message.ts';
import { releaseSlab } from './slabs.ts';
import type { Channel } from './types.ts';

/** None for a channel that encodes for itself. */
type Encoded = SharedMessage | WaitingMessage | undefined;

/** A member that has not read a message after this long is behind. */
const LATE_MS = 250;
/** A member that is behind is looked at this often. */
const POLL_MS = 10;

/** Stands between a group and one member. While the member is behind, it keeps only the newest message for it. */
export class Latest<Out> {
  private readonly framed: FramedChannel<Out> | undefined;
  private kept: { readonly message: Out; readonly encoded: Encoded } | undefined = undefined;
  private stopWatching: (() => void) | undefined = undefined;

  constructor(
    private readonly channel: Channel<Out, unknown>,
    private readonly maxBytes: number,
    private readonly deliver: (message: Out, encoded: Encoded) => void,
  ) {
    this.framed = channel instanceof FramedChannel ? channel : undefined;
  }

  offer(message: Out, encoded: Encoded): void {
    letGo(this.kept?.encoded);
    this.kept = undefined;
    if (this.isBehind()) {
      if (encoded instanceof SharedMessage && encoded.slab) encoded.slab.users++;
      this.kept = { message, encoded };
      this.stopWatching ??= this.watch();
    } else {
      this.stopWatching?.();
      this.deliver(message, encoded);
      this.ask();
    }
  }

  /** Sends the message that is kept, if there is one. */
  release(): void {
    this.stopWatching?.();
    const { kept } = this;
    if (kept === undefined) return;
    // A hook that is told of this message may broadcast the next.
    this.kept = undefined;
    this.deliver(kept.message, kept.encoded);
    letGo(kept.encoded);
    this.channel.flush?.();
    this.ask();
  }

  private watch(): () => void {
    const timer = setInterval(() => this.isBehind() || this.release(), POLL_MS);
    const cancel = this.framed?.beforeClosing(() => this.release());
    return () => {
      clearInterval(timer);
      cancel?.();
      this.stopWatching = undefined;
    };
  }

  private ask(): void {
    const { framed } = this;
    framed?.marks?.ask(framed.sent, framed.sentBytes);
  }

  /** An earlier release and a plain client do not say what they have read, so only what has not left counts for them. */
  private isBehind(): boolean {
    const { channel, framed } = this;
    const marks = framed?.marks;
    if (!framed || !marks) return channel.queuedBytes > this.maxBytes;
    // What was sent since the last question may not have been read either.
    this.ask();
    if (marks.askedAt === undefined) return false;
    return performance.now() - marks.askedAt > LATE_MS || framed.sentBytes - marks.readBytes > this.maxBytes;
  }
}

function letGo(encoded: Encoded): void {
  if (encoded instanceof SharedMessage) releaseSlab(encoded.slab);
}
