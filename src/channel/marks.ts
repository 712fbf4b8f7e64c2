import { writeMark } from '../../protocol/control.ts';
import { controlFrame, Kind } from '../../protocol/frames.ts';
import type { Carrier } from './carrier.ts';
import type { Inbox } from './inbox.ts';

/**
 * Finds out how far the other end's program has read, and tells it the same. Credit says so only in steps of a megabyte.
 * One question is open at a time in each direction.
 */
export class Marks {
  /** The bytes of messages that the other end is known to have read. */
  readBytes = 0;
  /** When the open question was asked. */
  askedAt: number | undefined = undefined;
  private askedBytes = 0;
  /** The message that the other end wants to hear of. */
  private wanted: number | undefined = undefined;
  private isAnswering = false;

  constructor(
    private readonly carrier: Carrier,
    private readonly inbox: Inbox,
  ) {
    inbox.onSkipped = () => this.answer();
  }

  /** Asks to be told when message `sequence` has been read, with which `bytes` have been sent in all. */
  ask(sequence: number, bytes: number): void {
    if (this.askedAt !== undefined || bytes <= this.readBytes) return;
    this.askedAt = performance.now();
    this.askedBytes = bytes;
    this.carrier.transmit([writeMark(sequence)]);
  }

  answered(): void {
    this.askedAt = undefined;
    this.readBytes = this.askedBytes;
  }

  asked(sequence: number): void {
    this.wanted = sequence;
    this.answer();
  }

  /** Answers once the message has been read. Only one answer is unsent at a time, in case the peer never reads. */
  answer(): void {
    if (this.wanted === undefined || this.inbox.sequence < this.wanted || this.isAnswering) return;
    this.wanted = undefined;
    this.isAnswering = true;
    this.carrier.transmit([controlFrame(Kind.Marked)], () => {
      this.isAnswering = false;
      this.answer();
    });
  }
}
