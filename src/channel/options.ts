import { CablegramError } from '../../protocol/errors.ts';
import { type Codec, defaultCodec } from '../codec/codec.ts';
import { type MessageCodec, openMessageCodec } from '../codec/messages.ts';
import type { Limits } from '../core/limits.ts';
import { checkOptions } from '../core/options.ts';
import type { Format } from '../formats/format.ts';
import type { ChannelOptions, CloseOptions } from './types.ts';

export const CHANNEL_OPTIONS = ['codec', 'format', 'as', 'limits', 'highWaterMark', 'maxQueuedBytes'] as const;

/** Checked options, from which any number of channels can be made. */
export interface ChannelSettings {
  openCodec(): MessageCodec;
  /** Channels for which these two are the same encode a message alike. */
  readonly codec: Codec;
  readonly format: Format | undefined;
  readonly transportLimits: Limits;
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
export function closeTimeout(options?: CloseOptions): number {
  checkOptions(options, ['timeout', 'reason'], 'close');
  if (options?.reason !== undefined && typeof options.reason !== 'string') throw badOption('reason', 'a string');
  return amountOption(options?.timeout, 'timeout', 30_000);
}

export function checkFunction(value: unknown, name: string): void {
  if (typeof value !== 'function') throw badOption(name, 'a function');
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw badOption('signal', 'an AbortSignal');
  }
}

/** Checks the options that `owner` was given, among which those in `ownNames` are the transport's own. */
export function channelSettings(
  options: ChannelOptions | undefined,
  ownNames: readonly string[],
  owner: string,
  transportLimits: Limits,
): ChannelSettings {
  checkOptions(options, [...ownNames, ...CHANNEL_OPTIONS], owner);
  const { codec, format, as, limits, highWaterMark, maxQueuedBytes } = options ?? {};
  const messageOptions = {
    codec,
    format,
    as,
    limits: openMessageCodec({ codec, format, as, limits }, transportLimits).limits,
  };
  return {
    openCodec: () => openMessageCodec(messageOptions, transportLimits),
    codec: codec ?? defaultCodec,
    format,
    transportLimits,
    highWaterMark: amountOption(highWaterMark, 'highWaterMark', 2 ** 20),
    maxQueuedBytes: amountOption(maxQueuedBytes, 'maxQueuedBytes', 2 ** 30, 1),
  };
}
