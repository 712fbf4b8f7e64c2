import { CablegramError } from '../../protocol/errors.ts';
import { withVerdict } from '../../protocol/refusal.ts';
import { badOption } from '../../src/channel/options.ts';

export const PROTOCOL_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

/** Checks the `protocols` option, and gives a copy of it. */
export function protocolList(protocols: readonly string[] = []): string[] {
  const isName = (name: unknown): boolean => typeof name === 'string' && PROTOCOL_NAME.test(name);
  if (Array.isArray(protocols) && protocols.every(isName)) return [...new Set(protocols)];
  throw badOption('protocols', "an array of subprotocols' names, such as ['chat.v2']");
}

/** The error for a client and a server that have no subprotocol in common. */
export function noProtocol(problem: string, protocols: readonly string[]): CablegramError {
  const message = `${problem} none of the subprotocols ${protocols.join(', ')}`;
  return withVerdict(new CablegramError('REFUSED', message, { cause: { protocols } }), 'refused');
}

export const isNoProtocol = (error: unknown): boolean =>
  error instanceof CablegramError && Object.hasOwn(Object(error.cause), 'protocols');
