import { stay } from '../internal/stay/connection.ts';
import type { LastingConnection, StayOptions } from '../internal/stay/types.ts';
import { type ConnectOptions, connect } from './connect.ts';

/**
 * Keeps a connection to a WebSocket server. It resumes after a cut, opens a new channel where it cannot, and stops only
 * when it is refused, thrown out or closed.
 *
 * @example
 * stayConnected('wss://example.com/feed', {
 *   onOpen(channel) {
 *     channel.onMessage((price) => console.log(price));
 *     return channel.send({ subscribe: 'prices' });
 *   },
 * });
 */
export function stayConnected<Out = unknown, In = Out, Api = undefined>(
  url: string | URL,
  options?: ConnectOptions<In> & StayOptions<Out, In, Api>,
): LastingConnection<Api> {
  return stay((each: ConnectOptions<In>) => connect<Out, In>(url, each), options);
}
