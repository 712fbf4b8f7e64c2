// A refused upgrade: the HTTP response that a server writes, and the error that a client makes of one.

import type { IncomingMessage } from 'node:http';
import { CablegramError } from '../../protocol/errors.ts';
import { badOption } from '../../src/channel/options.ts';
import { checkOptions } from '../../src/core/options.ts';
import { builtin } from '../internal/builtin.ts';
import { showUrl } from './url.ts';

/** What a refusal may have besides its status. */
export interface RefusalDetails {
  /** Such as `Retry-After`. */
  headers?: Record<string, string | readonly string[]>;
  /** Plain text, unless `headers` has another `Content-Type`. */
  body?: string;
}

/** The `cause` of the error for a refused upgrade. */
export interface RefusedUpgrade {
  readonly status: number;
  readonly headers: IncomingMessage['headers'];
  readonly body: string;
}

const MAX_BODY_BYTES = 64 * 1024;
/** Shorter than any default `handshakeTimeout`, so that a body which never ends does not hide the status. */
const BODY_WAIT_MS = 500;

/** The HTTP response that refuses an upgrade. It throws for a header that cannot be sent. */
export function refusal(status: number, details: RefusalDetails = {}): string {
  checkOptions(details, ['headers', 'body'], 'refuse');
  const { headers = {}, body = '' } = details;
  if (typeof body !== 'string') throw badOption('body', 'a string');
  const fields = new Map<string, string[]>();
  const set = (name: string, values: string | readonly string[]): void => {
    builtin('node:http').validateHeaderName(name);
    const lines = [values].flat().map((value) => {
      builtin('node:http').validateHeaderValue(name, value);
      return `${name}: ${value}\r\n`;
    });
    fields.set(name.toLowerCase(), lines);
  };
  if (status === 400) set('Sec-WebSocket-Version', '13');
  if (status === 401) set('WWW-Authenticate', 'Bearer');
  if (body) set('Content-Type', 'text/plain; charset=utf-8');
  for (const [name, values] of Object.entries(headers)) set(name, values);
  fields.delete('transfer-encoding');
  set('Connection', 'close');
  set('Content-Length', String(Buffer.byteLength(body)));
  return `HTTP/1.1 ${status} ${builtin('node:http').STATUS_CODES[status] ?? ''}\r\n${[...fields.values()].flat().join('')}\r\n${body}`;
}

/** Reads a response that is not an upgrade, and gives the error for it. */
export async function readRefusal(url: URL, response: IncomingMessage): Promise<CablegramError> {
  const chunks: Buffer[] = [];
  let length = 0;
  const timer = setTimeout(() => response.destroy(), BODY_WAIT_MS);
  try {
    for await (const chunk of response) {
      chunks.push(chunk);
      length += chunk.length;
      if (length >= MAX_BODY_BYTES) break;
    }
  } catch {
    // The status stands, with as much of the body as came.
  }
  clearTimeout(timer);
  const { statusCode: status, headers } = response;
  const body = Buffer.concat(chunks).toString('utf8', 0, MAX_BODY_BYTES);
  // They are not enumerable, so that logging the error prints no cookie.
  const cause = Object.defineProperties({ status }, { headers: { value: headers }, body: { value: body } });
  return new CablegramError('REFUSED', `${showUrl(url)} refused the WebSocket with HTTP status ${status}`, { cause });
}

/** The response behind an error of `readRefusal`. */
export function refusedUpgrade(error: unknown): RefusedUpgrade | undefined {
  const cause = error instanceof CablegramError ? (error.cause as Partial<RefusedUpgrade> | undefined) : undefined;
  return cause?.status && cause.headers ? (cause as RefusedUpgrade) : undefined;
}
