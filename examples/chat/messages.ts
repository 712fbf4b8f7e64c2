// What the server and the page agree on.
import { type Infer, t } from 'cablegram';

export const ROOMS = ['lobby', 'releases', 'random'] as const;
export const NAME = /^[\p{L}\p{N} _-]{1,24}$/u;

/** Without a text, it only enters the room. The server checks every message from a page against this. */
export const ToServer = t.object({ room: t.string(), text: t.string() });
export type ToServer = Infer<typeof ToServer>;

export interface Line {
  readonly room: string;
  readonly at: Date;
  /** Absent in a notice from the server. */
  readonly from?: string;
  readonly text: string;
}
