import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { badOption } from '../../src/channel/options.ts';
import { ignore } from '../../src/channel/promises.ts';
import type { Device } from './link.ts';

/** How a serial port is set up. Both ends must agree on all but `path` and `hupcl`. */
export interface PortOptions {
  /** Such as `/dev/ttyUSB0` or `COM3`. */
  path: string;
  /** Bits a second, such as 115200. */
  baudRate: number;
  /** Default `'none'`. */
  parity?: 'none' | 'even' | 'odd';
  /** Default 1. */
  stopBits?: 1 | 2;
  /** Hardware flow control. Default `false`. */
  rtscts?: boolean;
  /** Whether closing the port drops DTR, which restarts some boards. Default `true`. */
  hupcl?: boolean;
  /** Frames use every bit of a byte, so no other value will do. */
  dataBits?: 8;
}

const CHOICES: Record<string, readonly unknown[]> = {
  parity: ['none', 'even', 'odd'],
  stopBits: [1, 2],
  rtscts: [true, false],
  hupcl: [true, false],
  dataBits: [8],
};

export const PORT_OPTIONS = ['path', 'baudRate', ...Object.keys(CHOICES)];

// A channel that was just aborted may hold its port for a moment longer.
const LOCKED_TRIES = 30;
const LOCKED_PAUSE_MS = 50;

/** Checks the port's own options, and returns those that are set. */
export function portOptions(options: PortOptions | undefined): PortOptions {
  const { path, baudRate = 0 } = options ?? {};
  if (typeof path !== 'string' || path === '')
    throw badOption('path', 'the name of a port, such as /dev/ttyUSB0 or COM3');
  if (!Number.isInteger(baudRate) || baudRate < 1)
    throw badOption('baudRate', 'a positive whole number, such as 115200');
  const given = Object.entries(options ?? {}).filter(([name, value]) => name in CHOICES && value !== undefined);
  for (const [name, value] of given) {
    if (!CHOICES[name].includes(value)) throw badOption(name, CHOICES[name].join(' or '));
  }
  return { ...Object.fromEntries(given), path, baudRate };
}

export async function openPort(
  options: PortOptions,
  signal?: AbortSignal,
): Promise<{ stream: Duplex; device: Device }> {
  // Its addon runs a thread's callbacks on the main thread's event loop, which aborts the process.
  if (!isMainThread) {
    const advice = 'open the port on the main thread, or in a child process';
    throw new CablegramError('BAD_OPTION', `The package serialport cannot be used in a worker thread; ${advice}`);
  }
  const { SerialPort } = await import('serialport').catch((cause) => {
    const message = `The package serialport could not be loaded; install it with: npm install serialport (${reasonOf(cause)})`;
    throw new CablegramError('NOT_FOUND', message, { cause });
  });
  const port = new SerialPort({ ...options, autoOpen: false });
  for (let tries = 1; ; tries++) {
    signal?.throwIfAborted();
    const failure = await new Promise<Error | null>((resolve) => port.open(resolve));
    if (!failure) break;
    signal?.throwIfAborted();
    if (tries === LOCKED_TRIES || !isLocked(failure)) throw openError(options.path, failure);
    await sleep(LOCKED_PAUSE_MS, undefined, { signal }).catch(ignore);
  }
  return {
    stream: port,
    device: {
      drain: () => new Promise((resolve) => port.drain(() => resolve())),
      close: () => new Promise((resolve) => port.close(() => resolve())),
    },
  };
}

// serialport's errors have no code, only text.
const isLocked = (error: Error): boolean => /cannot lock port|access denied/i.test(error.message);
const isMissing = (error: Error): boolean => /no such file|file not found/i.test(error.message);

function openError(path: string, cause: Error): CablegramError {
  if (isMissing(cause)) {
    return new CablegramError('NOT_FOUND', `There is no serial port ${quote(path)}; is it plugged in?`, { cause });
  }
  const reason = isLocked(cause) ? 'another program or channel has it open' : reasonOf(cause);
  return new CablegramError('IO', `The serial port ${quote(path)} cannot be opened: ${reason}`, { cause });
}
