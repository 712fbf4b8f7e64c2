import type { OnReadOpts, Socket } from 'node:net';
import { NodeStreamTransport } from './node-stream.ts';
import { Relay } from './relay.ts';

const READ_BYTES = 64 * 1024;

/**
 * A transport over a socket that reads large arrays straight into their final memory. `open` must give `onread` to the
 * socket's constructor; where that is ignored, the transport works from 'data' events.
 */
export function directSocket(
  open: (onread: OnReadOpts) => Socket,
  relay = new Relay(),
): { socket: Socket; transport: NodeStreamTransport } {
  const scratch = new Uint8Array(Buffer.allocUnsafeSlow(READ_BYTES).buffer);
  const socket = open({
    buffer: () => relay.space() ?? scratch,
    callback: (count, buffer) => {
      relay.data(buffer.subarray(0, count));
      return true;
    },
  });
  return { socket, transport: new NodeStreamTransport(socket, socket, relay) };
}
