/** Where a channel wants a message put. */
export interface MessageSink {
  /** Read after `reserve` returns, so `reserve` may replace it. */
  readonly bytes: Uint8Array;
  /** Whether the other end is a thread of this process, to which a `SharedArrayBuffer` goes as an attachment. */
  readonly sharesMemory?: boolean;
  /**
   * Called once, when the message is known to be good and no user code is left to run. Returns the offset in `bytes`
   * at which its `length` bytes are to be written. If it throws, the message counts as never written.
   *
   * `blocks` are views on the memory of the message's large typed arrays, which travel out of band: the sink copies or
   * borrows them. Each has at least `MIN_BLOCK_BYTES`. `attachments` come only with `sharesMemory`.
   */
  reserve(length: number, blocks: readonly Uint8Array[], attachments?: readonly unknown[]): number;
}

export const MIN_BLOCK_BYTES = 32 * 1024;

export const NO_BLOCKS: readonly Uint8Array[] = [];
