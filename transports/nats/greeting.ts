import type { Socket } from 'node:net';
import { ignore } from '../../src/channel/promises.ts';

/** A server's first line is a few hundred bytes, and longer in a large cluster. Its id comes early. */
const MAX_GREETING_LENGTH = 16 * 1024;

/**
 * Asks whether the node at the other end of `socket` is alive, on a second connection, where nothing waits in front of the
 * answer. A node greets whoever connects, and names itself. Nothing is sent to it. Returns the function that gives up.
 */
export function awaitGreeting(
  socket: Partial<Socket> | undefined,
  serverId: unknown,
  onGreeted: () => void,
): () => void {
  const net = globalThis.process?.getBuiltinModule?.('node:net');
  const { remoteAddress: host, remotePort: port } = socket ?? {};
  if (!net || !host || !port || typeof serverId !== 'string') return ignore;
  const second = net.connect({ host, port }).unref().setEncoding('latin1');
  let greeting = '';
  second.on('error', ignore).on('data', (text) => {
    greeting += text;
    // Behind a load balancer, another node may answer.
    const isSameNode = greeting.includes(JSON.stringify(serverId));
    if (isSameNode || greeting.length > MAX_GREETING_LENGTH) second.destroy();
    if (isSameNode) onGreeted();
  });
  return () => second.destroy();
}
