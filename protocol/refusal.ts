// `REFUSED` is the code both of a server that is full or absent and of one that does not want this client. A mark on
// the error tells them apart, for a client that must decide whether to try again.
import type { CablegramError } from './errors.ts';

/** Why another attempt would fail too: the client is not wanted, or the server does not allow `reconnect`. */
export type Refusal = 'refused' | 'unsupported';

const REFUSAL = /* @__PURE__ */ Symbol('refusal');

/** Marks the error if `verdict` is one that holds for the next attempt too. */
export function withVerdict(error: CablegramError, verdict: string): CablegramError {
  const lasts = verdict === 'refused' || verdict === 'unsupported';
  return lasts ? Object.defineProperty(error, REFUSAL, { value: verdict }) : error;
}

/** The verdict in the code with which a server turns a client away. */
export const verdictFor = (code: string): 'refused' | 'unavailable' => (code === 'REFUSED' ? 'refused' : 'unavailable');

/** Only two statuses of an HTTP upgrade are about the client itself. */
export function refusalOf(error: CablegramError): Refusal | undefined {
  const status = error.code === 'REFUSED' && (error.cause as { status?: unknown } | undefined)?.status;
  return status === 401 || status === 403 ? 'refused' : (error as { [REFUSAL]?: Refusal })[REFUSAL];
}
