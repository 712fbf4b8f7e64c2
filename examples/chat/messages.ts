// What the server and the page agree on.
export const ROOMS = ['lobby', 'releases', 'random'] as const;
export type RoomName = (typeof ROOMS)[number];

export const NAME = /^[\p{L}\p{N} _-]{1,24}$/u;
export const MAX_FILE_BYTES = 100 * 2 ** 20;

export interface Line {
  readonly room: RoomName;
  readonly at: Date;
  readonly from: string;
  readonly text: string;
  /** Where a file can be fetched. The text is then its name. */
  readonly href?: string;
}

export interface Presence {
  readonly room: RoomName;
  readonly names: ReadonlySet<string>;
}

/** What a room broadcasts. */
export type News = Line | Presence;
