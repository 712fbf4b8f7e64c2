import { CablegramError } from '../../protocol/errors.ts';
import { badOption } from '../../src/channel/options.ts';
import { type Address, tcpAddress } from '../internal/network/listener.ts';

export interface AddressOptions {
  /** A Unix socket, or on Windows a name under `\\.\pipe\`. Instead of `host` and `port`. */
  path?: string;
  /** Default `127.0.0.1`. */
  host?: string;
  /** In `listen`, 0 or none means any free port. */
  port?: number;
}

export const ADDRESS_OPTIONS = ['path', 'host', 'port', 'tls'] as const;

/** Node would cut a longer path short without a word, or fail without saying why. */
const MAX_PATH_BYTES = process.platform === 'linux' ? 107 : process.platform === 'win32' ? 256 : 103;

const PIPE_NAME = /^[\\/]{2}[^\\/]+[\\/]pipe[\\/]/i;

export function socketAddress({ path, host, port }: AddressOptions, anyPort: boolean): Address {
  if (path === undefined) return anyPort ? tcpAddress(host, port ?? 0, 0) : tcpAddress(host, port, 1);
  if (host !== undefined || port !== undefined) throw badOption('A socket address', 'a path, or a host and a port');
  if (typeof path !== 'string' || path === '') throw badOption('path', 'the path of a socket');
  if (process.platform === 'win32' && !PIPE_NAME.test(path)) {
    throw badOption('On Windows, path', "the name of a pipe, such as '\\\\\\\\.\\\\pipe\\\\my-app'");
  }
  const length = Buffer.byteLength(path);
  if (length > MAX_PATH_BYTES) {
    const advice = `this system allows ${MAX_PATH_BYTES}, so choose a shorter one`;
    throw new CablegramError('BAD_OPTION', `The socket path is too long: it has ${length} bytes and ${advice}`);
  }
  // Node takes a path that looks like a number for a port.
  return { path: Number(path) >= 0 ? `./${path}` : path };
}
