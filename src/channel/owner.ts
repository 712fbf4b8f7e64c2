import type { Exporter, Importer } from '../values/exports.ts';

/** A layer that has taken a channel over, as the calls do. Every message on that channel is the owner's. */
export interface ChannelOwner {
  /** What the owner is called in errors, such as `'calls'`. */
  readonly name: string;
  /** Whether work that a message started is still going on. */
  isBusy(): boolean;
  /** For `close({ drain })`: takes no new work, and resolves when the rest has ended, or after `ms`. It never rejects. */
  drain?(ms: number): Promise<void>;
  /** Asked, during `send`, about each function, and each object that the codec has no form for. */
  readonly exporter?: Exporter;
  /** Asked, while a message is decoded, about each reference in it. */
  readonly importer?: Importer;
}
