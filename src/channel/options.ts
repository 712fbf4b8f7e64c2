import { CablegramError } from '../../protocol/errors.ts';
import { encodeUtf8 } from '../../protocol/utf8.ts';
import type { Codec } from '../codec/codec.ts';
import { checkCodec, type MessageCodec } from '../codec/message-codec.ts';
import type { Limits } from '../core/limits.ts';
import { checkOptions } from '../core/options.ts';
import type { Format } from '../formats/format.ts';
import type { ChannelOptions, CloseOptions } from './types.ts';

export const CHANNEL_OPTIONS = [
  'codec',
  'format',
  'as',
  'limits',
  'highWaterMark',
  'maxQueuedBytes',
  'onTraffic',
] as const;

/** Checked options, from which any number of channels can be made. */
export interface ChannelSettings {
  openCodec(): MessageCodec;
  /** Channels for which these two are the same encode a message alike. */
  readonly codec: Codec;
  readonly format: Format | undefined;
  /** What this end accepts. */
  readonly limits: Limits;
  readonly transportLimits: Limits;
  readonly onTraffic: ChannelOptions['onTraffic'];
  readonly highWaterMark: number;
  readonly maxQueuedBytes: number;
}

export function badOption(name: string, expected: string): CablegramError {
  return new CablegramError('BAD_OPTION', `${name} must be ${expected}`);
}

/** A size or a time: any number from `least` to Infinity. */
export function amountOption(value: unknown, name: string, otherwise: number, least = 0): number {
  if (value === undefined) return otherwise;
  if (typeof value !== 'number' || !(value >= least)) throw badOption(name, `a number, ${least} or more`);
  return value;
}

/** Checks the options of `close`, and returns its timeout. */
export function closeTimeout(options?: CloseOptions, ownNames: readonly string[] = []): number {
  checkOptions(options, ['timeout', 'reason', 'drain', ...ownNames], 'close');
  amountOption(options?.drain, 'drain', 0);
  if (options?.reason !== undefined && typeof options.reason !== 'string') throw badOption('reason', 'a string');
  return amountOption(options?.timeout, 'timeout', 30_000);
}

/** Text that is not empty, and that UTF-8 holds exactly in `maxBytes` or fewer. */
export function checkedText(value: unknown, name: string, maxBytes: number): string {
  const isText = typeof value === 'string' && value !== '' && !/\p{Cs}/u.test(value);
  if (isText && encodeUtf8(value).length <= maxBytes) return value;
  throw badOption(name, `text of 1 to ${maxBytes} bytes`);
}

export function checkFunction(value: unknown, name: string): void {
  if (typeof value !== 'function') throw badOption(name, 'a function');
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw badOption('signal', 'an AbortSignal');
  }
}

/**
 * Checks the options that `owner` was given, among which those in `ownNames` are the transport's own. The default codec
 * is passed in, so that `cablegram/lite` can have channels without the full one.
 */
export function channelSettings(
  options: ChannelOptions | undefined,
  ownNames: readonly string[],
  owner: string,
  transportLimits: Limits,
  defaultCodec: Codec,
): ChannelSettings {
  checkOptions(options, [...ownNames, ...CHANNEL_OPTIONS], owner);
  const { codec = defaultCodec, format, as, limits, highWaterMark, maxQueuedBytes, onTraffic } = options ?? {};
  if (onTraffic !== undefined) checkFunction(onTraffic, 'onTraffic');
  checkCodec(codec);
  const messageOptions = { format, as, limits: codec.openMessages({ format, as, limits }, transportLimits).limits };
  return {
    openCodec: () => codec.openMessages(messageOptions, transportLimits),
    codec,
    format,
    limits: messageOptions.limits,
    transportLimits,
    onTraffic,
    highWaterMark: amountOption(highWaterMark, 'highWaterMark', 2 ** 20),
    maxQueuedBytes: amountOption(maxQueuedBytes, 'maxQueuedBytes', 2 ** 30, 1),
  };
}
