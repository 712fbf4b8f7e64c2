import type { Duplex } from 'node:stream';
import { FramedChannel } from '../../src/channel/channel.ts';
import {
  amountOption,
  badOption,
  type ChannelSettings,
  channelSettings,
  checkSignal,
} from '../../src/channel/options.ts';
import type { Channel, ChannelOptions } from '../../src/channel/types.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { NETWORK_LIMITS } from '../../src/core/limits.ts';
import { ResendTransport } from '../internal/resend/transport.ts';
import { SerialLink } from './link.ts';
import { openPort, PORT_OPTIONS, type PortOptions, portOptions } from './port.ts';

/** Counts of frames since the channel was opened. */
export interface SerialStats {
  /** All that this end wrote. */
  readonly sent: number;
  /** Those that arrived intact. */
  readonly received: number;
  /** Those that arrived damaged. A burst of noise between frames counts too. */
  readonly damaged: number;
  /** Those that this end had to write again. */
  readonly repeated: number;
}

/** A channel over a serial line. */
export interface SerialChannel<Out = unknown, In = Out> extends Channel<Out, In> {
  /** Shows the quality of the line. */
  readonly stats: SerialStats;
}

/** The options of {@link overSerial}. */
export interface SerialOptions<In = unknown> extends ChannelOptions<In> {
  /** In ms; 0 for none. Once the other end has appeared, it is dead after three with nothing from it. Default 5,000. */
  heartbeat?: number;
}

/** The options of {@link connect}. */
export interface ConnectOptions<In = unknown> extends SerialOptions<In>, PortOptions {
  /** Gives up opening the port, also while it is locked. */
  signal?: AbortSignal;
}

/** With its header, CRC and stuffing, a frame of this payload is 96% payload. */
const PAYLOAD_BYTES = 512;
/** One frame on the wire, one being acknowledged, and one ready to follow. */
const FLIGHT_BYTES = 3 * PAYLOAD_BYTES;
const WINDOW_BYTES = 32 * 1024;
const HEARTBEAT_MS = 5000;
/** For a stream of unknown speed. */
const ROUND_TRIP_MS = 100;
/** With the start and stop bits. */
const BITS_PER_BYTE = 10;

class SerialLineChannel<Out, In> extends FramedChannel<Out, In> implements SerialChannel<Out, In> {
  private readonly serialLink: SerialLink;
  private readonly resend: ResendTransport;

  constructor(serialLink: SerialLink, settings: ChannelSettings, heartbeatMs: number, roundTripMs: number) {
    const profile = { packetBytes: PAYLOAD_BYTES, flightBytes: FLIGHT_BYTES, windowBytes: WINDOW_BYTES, roundTripMs };
    const transport = new ResendTransport(serialLink, profile, heartbeatMs);
    super(transport, settings);
    this.serialLink = serialLink;
    this.resend = transport;
  }

  get stats(): SerialStats {
    const { sent, received, damaged } = this.serialLink;
    return { sent, received, damaged, repeated: this.resend.repeated };
  }
}

/**
 * Opens a serial port, which the channel closes when it ends. Resolves as soon as the port is open: the other end may
 * come later, and messages wait for it. Needs the package `serialport`.
 *
 * @example
 * const channel = await connect({ path: '/dev/ttyUSB0', baudRate: 115200 });
 * await channel.send({ command: 'measure' });
 * console.log(await channel.receive());
 */
export async function connect<Out = unknown, In = Out>(options: ConnectOptions<In>): Promise<SerialChannel<Out, In>> {
  const settings = channelSettings(
    options,
    [...PORT_OPTIONS, 'heartbeat', 'signal'],
    'connect',
    NETWORK_LIMITS,
    defaultCodec,
  );
  const port = portOptions(options);
  const frameMs = (1000 * PAYLOAD_BYTES * BITS_PER_BYTE) / port.baudRate;
  const heartbeatMs = amountOption(options.heartbeat, 'heartbeat', Math.max(HEARTBEAT_MS, Math.ceil(frameMs)));
  const { signal } = options;
  checkSignal(signal);
  signal?.throwIfAborted();
  const { stream, device } = await openPort(port, signal);
  if (signal?.aborted) {
    await device.close();
    throw signal.reason;
  }
  return new SerialLineChannel(new SerialLink(stream, device), settings, heartbeatMs, frameMs);
}

/**
 * A channel over any byte stream that may damage, drop or insert bytes. The stream stays the caller's: when the channel
 * ends it is left open and paused, ready for another.
 */
export function overSerial<Out = unknown, In = Out>(
  stream: Duplex,
  options?: SerialOptions<In>,
): SerialChannel<Out, In> {
  const settings = channelSettings(options, ['heartbeat'], 'overSerial', NETWORK_LIMITS, defaultCodec);
  const heartbeatMs = amountOption(options?.heartbeat, 'heartbeat', HEARTBEAT_MS);
  if (typeof stream?.write !== 'function' || typeof stream.resume !== 'function' || stream.readableEncoding) {
    throw badOption('The stream', 'a Duplex of bytes; Duplex.from({ readable, writable }) joins two streams into one');
  }
  return new SerialLineChannel(new SerialLink(stream), settings, heartbeatMs, ROUND_TRIP_MS);
}
