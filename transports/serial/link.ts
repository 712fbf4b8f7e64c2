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
export class SerialLink implements PacketLink {
  sent = 0;
  received = 0;
  private readonly stream: Duplex;
  private readonly device?: Device;
  private readonly reader = new SerialFrameReader();
  private events!: LinkEvents;
  private bytesSinceFrame = 0;
  private unfinishedWrites = 0;
  private onWritten = ignore;
  private gone = false;

  constructor(stream: Duplex, device?: Device) {
    this.stream = stream;
    this.device = device;
  }

  get damaged(): number {
    return this.reader.damaged;
  }

  start(events: LinkEvents): void {
    const stream = this.stream;
    this.events = events;
    stream.on('data', this.onData).on('end', this.onGone).on('close', this.onGone).on('error', this.onGone).resume();
    if (stream.destroyed || stream.readableEnded || stream.writableEnded) this.onGone(stream.errored);
  }

  send(packet: Uint8Array): void {
    if (this.gone || this.stream.writableLength > MAX_UNSENT_BYTES) return;
    this.sent++;
    this.unfinishedWrites++;
    try {
      this.stream.write(encodeSerialFrame(packet), this.afterWrite);
    } catch (cause) {
      this.onGone(cause);
    }
  }

  async close(): Promise<void> {
    const stream = this.stream;
    stream.off('data', this.onData).off('end', this.onGone).off('close', this.onGone).off('error', this.onGone).pause();
    // A write of ours may yet fail.
    stream.off('error', ignore).on('error', ignore);
    if (!this.gone) await this.flush();
    await this.device?.close();
  }

  /** On a port that was unplugged, writing and draining neither fail nor finish. */
  private async flush(): Promise<void> {
    const { promise, resolve } = deferred();
    const timer = setTimeout(resolve, FLUSH_MS);
    this.onWritten = () => Promise.resolve(this.device?.drain()).then(resolve);
    if (this.unfinishedWrites === 0) this.onWritten();
    await promise;
    clearTimeout(timer);
  }

  private readonly afterWrite = (): void => {
    if (--this.unfinishedWrites === 0) this.onWritten();
  };

  private readonly onData = (chunk: Uint8Array): void => {
    const packets = this.reader.read(chunk);
    this.received += packets.length;
    this.bytesSinceFrame = packets.length > 0 ? 0 : this.bytesSinceFrame + chunk.length;
    // On a slow line a frame may take longer than a heartbeat, but noise must not pass for a peer for ever.
    if (packets.length === 0 && this.bytesSinceFrame <= MAX_FRAME_BYTES) this.events.heard();
    for (const packet of packets) this.events.packet(packet);
  };

  private readonly onGone = (cause?: unknown): void => {
    this.gone = true;
    const message = 'The serial line was closed or unplugged';
    this.events.end(
      cause instanceof Error
        ? new CablegramError('CLOSED', `${message}: ${reasonOf(cause)}`, { cause })
        : new CablegramError('CLOSED', message),
    );
  };
}
