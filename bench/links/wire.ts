import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import type { Channel } from 'cablegram';

/** One end of a link, as every subject shows it to the same driver. */
export interface Wire {
  send(message: unknown): unknown;
  onMessage(listener: (message: unknown) => void): void;
}

/** What the far end is to do. It is passed to far.ts as JSON. */
export interface Job {
  link: string;
  /** The far end's file. */
  program: string;
  role: 'sink' | 'echo';
  /** The size of the `Float64Array` to send; 0 for the 6-field record or a held-out message. */
  arrayBytes: number;
  borrow: boolean;
  /** Sends the messages of the held-out streams. */
  heldOut?: boolean;
  /** Each message is sent in a turn of the event loop of its own. */
  onePerTurn?: boolean;
  /** Where the near end is listening. */
  port?: number;
}

/** A way of joining two processes or threads. */
export interface LinkKind {
  /** Starts the far end. */
  near(job: Job): Promise<{ wire: Wire; stop(): unknown }>;
  far(job: Job): Wire | Promise<Wire>;
}

export function spawnFar(job: Job, link: StdioOptions[number] = 'ignore', serialization?: 'advanced'): ChildProcess {
  const args = [job.program, JSON.stringify(job)];
  return spawn(process.execPath, args, {
    stdio: ['ignore', 'inherit', 'inherit', link] as StdioOptions,
    serialization,
  });
}

export function channelWire(channel: Channel, { borrow }: Job): Wire {
  const options = borrow ? { borrow } : undefined;
  return {
    send: (message) => channel.send(message, options),
    onMessage: (listener) => channel.onMessage(listener),
  };
}
