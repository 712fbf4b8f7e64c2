import { CablegramError, quote } from '../protocol/errors.ts';

export type Address =
  | { kind: 'socket'; where: { host?: string; port: number } | { path: string }; secure: boolean }
  | { kind: 'websocket'; url: URL; secure: boolean }
  | { kind: 'serial'; path: string };

const HOST_AND_PORT = /^(?:(tcp|tls):\/\/)?(?:(?:\[([^\]]+)\]|([^:/\\]*)):)?(\d+)\/?$/;
const SERIAL_DEVICE = /^(?:\/dev\/(?:tty|cu\.|pts\/|serial|rfcomm)|(?:\\\\\.\\)?COM\d+$)/i;

export function parseAddress(text: string): Address {
  const [, scheme, path] = /^(unix|serial):(?:\/\/)?(.+)$/s.exec(text) ?? [];
  if (scheme === 'unix') return { kind: 'socket', where: { path }, secure: false };
  if (scheme === 'serial' || SERIAL_DEVICE.test(text)) return { kind: 'serial', path: path ?? text };
  if (/^wss?:\/\//.test(text) && URL.canParse(text)) {
    return { kind: 'websocket', url: new URL(text), secure: text.startsWith('wss') };
  }
  const [, protocol, ipv6, host, port] = HOST_AND_PORT.exec(text) ?? [];
  if (port)
    return {
      kind: 'socket',
      where: { host: ipv6 || host || undefined, port: Number(port) },
      secure: protocol === 'tls',
    };
  if (!text.includes('://') && /[/\\]|\.sock$/.test(text))
    return { kind: 'socket', where: { path: text }, secure: false };
  const advice = 'write HOST:PORT, unix:PATH, ws://HOST:PORT/PATH or serial:PATH';
  throw new CablegramError('BAD_OPTION', `${quote(text, 300)} is not an address; ${advice}`);
}

/** A host and port as they stand in an address. */
export function showHost(host: string, port: number | undefined): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
