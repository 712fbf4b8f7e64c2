// WebSocket frames as bytes, written by ws and read by our parser.
import { Sender } from 'ws';
import { FrameParser } from '../../../transports/websocket/frames.ts';

export const UPGRADE_REQUEST =
  'GET / HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n' +
  'Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\nSec-WebSocket-Version: 13\r\n\r\n';

export function frame(opcode: number, payload: string | Uint8Array, { mask = true, fin = true } = {}): Buffer {
  const generateMask = (bytes) => bytes.set([0x37, 0xfa, 0x21, 0xbd]);
  const options = { opcode, mask, fin, generateMask, maskBuffer: Buffer.alloc(4), readOnly: true, rsv1: false };
  return Buffer.concat(Sender.frame(Buffer.from(payload), options));
}

/** Each whole message as `['text' | 'binary', bytes]`, and each control frame as `[opcode, bytes]`. */
export function parse(chunks: Iterable<Uint8Array>, isMasked: boolean) {
  const events = [];
  const parts = [];
  const payload = (bytes, isText, isLast) => {
    parts.push(bytes);
    if (isLast) events.push([isText ? 'text' : 'binary', Buffer.concat(parts.splice(0))]);
  };
  const parser = new FrameParser(
    { payload, control: (opcode, body) => events.push([opcode, Buffer.from(body)]) },
    isMasked,
  );
  for (const chunk of chunks) parser.push(new Uint8Array(chunk));
  return events;
}
