import { stay } from '../internal/stay/connection.ts';
import type { LastingConnection, StayOptions } from '../internal/stay/types.ts';
import { type ConnectOptions, connect } from './connect.ts';

/**
 * Keeps a connection to a server made by `listen`. It resumes after a cut, opens a new channel where it cannot, and
 * stops only when it is refused, thrown out or closed.
 *
 * @example
 * stayConnected({ port: 7000, onOpen: (channel) => channel.send('hello') });
 */
export function stayConnected<Out = unknown, In = Out, Api = undefined>(
  options: ConnectOptions<In> & StayOptions<Out, In, Api>,
): LastingConnection<Api> {
  return stay(connect<Out, In>, options);
}
