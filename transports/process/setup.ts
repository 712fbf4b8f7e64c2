/** Tells a child which descriptors are its own: the link's, and after a comma the lifeline's if it has one. */
export const LINK_VARIABLE = 'CABLEGRAM_PARENT_FD';
/** Holds a `ChildSetup` as JSON. */
export const SETUP_VARIABLE = 'CABLEGRAM_PARENT_SETUP';

export interface ChildSetup {
  /** As text, since it may be `Infinity`. */
  grace?: string;
  /** Where to connect if the child's parent is not process `pid`, but a launcher that may have dropped the descriptors. */
  fallback?: { pid: number; link: string; lifeline?: string };
  /** The child will be killed when its parent exits, so the parent's `close` waits for word on the lifeline. */
  reportsDone?: boolean;
}

/** A child that was left messages in a graceful close may take this long over each. */
export const MESSAGE_MS = 30_000;
/** On the lifeline: the child has worked through its messages. Any other byte is a sign of progress. */
export const DONE_BYTE = 1;

/** The other end is sure to be there or starting, so early sends can wait longer to learn its limits. */
export const PROCESS_CONNECTION = { trusted: true, greetingWait: 10_000 } as const;
