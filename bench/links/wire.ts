import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import type { CablegramError, Channel } from 'cablegram';

/** One end of a link, as every subject shows it to the same driver. */
export interface Wire {
  send(message: unknown): unknown;
  /** Each `send` is to be awaited. */
  awaited?: boolean;
  onMessage(listener: (message: unknown) => void): void;
}

/** What the far end is to do. It is passed to far.ts as JSON. */
export interface Job {
  link: string;
  /** The far end's file. */
  program: string;
  role: 'sink' | 'source' | 'echo';
  /** The size of the `Float64Array` to send; 0 for the 6-field record or an event. */
  arrayBytes: number;
  borrow: boolean;
  /** Sends real API events: those that the code was tuned on, or the others. */
  events?: 'tuned' | 'held out';
  /** Each message is sent in a turn of the event loop of its own. */
  onePerTurn?: boolean;
  /** How a channel is read, its sends then being awaited. Default: a listener, and no waiting. Peers have only that. */
  reader?: 'for await' | 'receive';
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

export function channelWire(channel: Channel, { borrow, reader }: Job): Wire {
  const options = borrow ? { borrow } : undefined;
  const read = async (listener: (message: unknown) => void): Promise<void> => {
    if (reader === 'for await') for await (const message of channel) listener(message);
    else for (;;) listener(await channel.receive());
  };
  const stopReading = (error: CablegramError): void => {
    if (error.code !== 'CLOSED') throw error;
  };
  return {
    awaited: reader !== undefined,
    send: (message) => channel.send(message, options),
    onMessage: (listener) => (reader ? read(listener).catch(stopReading) : channel.onMessage(listener)),
  };
}
