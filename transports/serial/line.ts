import type { Duplex } from 'node:stream';
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { encodeSerialFrame, MAX_FRAME_BYTES, SerialFrameReader } from '../../protocol/serial-frames.ts';
import { deferred, ignore } from '../../src/channel/promises.ts';
import type { LinkEvents, PacketLink } from '../internal/resend/link.ts';

/** A stream that holds this much unsent is not being read. More frames are dropped, as the line itself might. */
const MAX_UNSENT_BYTES = 128 * 1024;

/** How long the last frames are given to leave. */
const FLUSH_MS = 1000;

/** The port under a line, where the line is to close it. */
export interface Device {
  /** Resolves when what the stream has written is on the wire. */
  drain(): Promise<void>;
  close(): Promise<void>;
}

/** Packets as checked frames on a byte stream that may damage them. */
export class Line implements PacketLink {
  sent = 0;
  received = 0;
  readonly #stream: Duplex;
  readonly #device?: Device;
  readonly #reader = new SerialFrameReader();
  #events!: LinkEvents;
  #bytesSinceFrame = 0;
  #unfinishedWrites = 0;
  #onWritten = ignore;
  #gone = false;

  constructor(stream: Duplex, device?: Device) {
    this.#stream = stream;
    this.#device = device;
  }

  get damaged(): number {
    return this.#reader.damaged;
  }

  start(events: LinkEvents): void {
    const stream = this.#stream;
    this.#events = events;
    stream.on('data', this.#read).on('end', this.#lose).on('close', this.#lose).on('error', this.#lose).resume();
    if (stream.destroyed || stream.readableEnded || stream.writableEnded) this.#lose(stream.errored);
  }

  send(packet: Uint8Array): void {
    if (this.#gone || this.#stream.writableLength > MAX_UNSENT_BYTES) return;
    this.sent++;
    this.#unfinishedWrites++;
    try {
      this.#stream.write(encodeSerialFrame(packet), this.#written);
    } catch (cause) {
      this.#lose(cause);
    }
  }

  async close(): Promise<void> {
    const stream = this.#stream;
    stream.off('data', this.#read).off('end', this.#lose).off('close', this.#lose).off('error', this.#lose).pause();
    // A write of ours may yet fail.
    stream.off('error', ignore).on('error', ignore);
    if (!this.#gone) await this.#flush();
    await this.#device?.close();
  }

  /** On a port that was unplugged, writing and draining neither fail nor finish. */
  async #flush(): Promise<void> {
    const { promise, resolve } = deferred();
    const timer = setTimeout(resolve, FLUSH_MS);
    this.#onWritten = () => Promise.resolve(this.#device?.drain()).then(resolve);
    if (this.#unfinishedWrites === 0) this.#onWritten();
    await promise;
    clearTimeout(timer);
  }

  readonly #written = (): void => {
    if (--this.#unfinishedWrites === 0) this.#onWritten();
  };

  readonly #read = (chunk: Uint8Array): void => {
    const packets = this.#reader.read(chunk);
    this.received += packets.length;
    this.#bytesSinceFrame = packets.length > 0 ? 0 : this.#bytesSinceFrame + chunk.length;
    // On a slow line a frame may take longer than a heartbeat, but noise must not pass for a peer for ever.
    if (packets.length === 0 && this.#bytesSinceFrame <= MAX_FRAME_BYTES) this.#events.heard();
    for (const packet of packets) this.#events.packet(packet);
  };

  readonly #lose = (cause?: unknown): void => {
    this.#gone = true;
    const message = 'The serial line was closed or unplugged';
    this.#events.end(
      cause instanceof Error
        ? new CablegramError('CLOSED', `${message}: ${reasonOf(cause)}`, { cause })
        : new CablegramError('CLOSED', message),
    );
  };
}
