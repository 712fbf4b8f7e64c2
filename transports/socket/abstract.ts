// Linux abstract sockets. Node 20 pads a name with zeros to the full length of an address, and later versions do not,
// so to each other they use different names.
import { once } from 'node:events';
import { createServer, type Server } from 'node:net';
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { IS_NODE } from '../internal/streams/node-internals.ts';

const ADDRESS_BYTES = 108;
const FIRST_EXACT_NODE = 22;

/** What Node 20 would use for this path, if this runtime uses something else. */
export function paddedName(path: string | undefined): string | undefined {
  const isExact = IS_NODE && Number.parseInt(process.versions.node, 10) >= FIRST_EXACT_NODE;
  if (!isExact || !path?.startsWith('\0')) return undefined;
  return path + '\0'.repeat(ADDRESS_BYTES - Buffer.byteLength(path));
}

/** Listens under the padded name too, and gives those connections to `server`. Returns what stops that. */
export async function bindPaddedName(server: Server, path: string | undefined): Promise<() => void> {
  const padded = paddedName(path);
  if (padded === undefined) return () => {};
  const alias = createServer((socket) => server.emit('connection', socket));
  try {
    await once(alias.listen({ path: padded }), 'listening');
  } catch (cause) {
    throw new CablegramError('IO', `Cannot listen: ${reasonOf(cause).replaceAll('\\u0000', '')}`, { cause });
  }
  alias.on('error', (error) => server.emit('error', error));
  return () => void alias.close();
}
