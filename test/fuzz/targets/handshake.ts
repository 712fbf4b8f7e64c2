// A whole WebSocket server, from the HTTP request to the first messages, fed by a stream that stands in for a socket.
import assert from 'node:assert';
import { createServer } from 'node:http';
import { Duplex } from 'node:stream';
import { opening, writeHello } from '../../../protocol/control.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { writeRequest } from '../../../protocol/resume.ts';
import { Opcode } from '../../../transports/websocket/frames.ts';
import { listen } from '../../../transports/websocket/index.ts';
import { UPGRADE_REQUEST } from '../../transports/websocket/wire.ts';
import type { FuzzTarget } from '../target.ts';

const TOKEN = 'open~sesame';

/** With a mask of zeros, so that damage to the payload is what it looks like. */
const frame = (opcode: number, payload: string | Uint8Array) =>
  Buffer.concat([Uint8Array.of(0x80 | opcode, 0x80 | payload.length, 0, 0, 0, 0), Buffer.from(payload)]);

const request = (header = '', query = '') =>
  Buffer.from(UPGRADE_REQUEST.replace('/ HTTP/1.1\r\n', `/live${query} HTTP/1.1\r\n${header && `${header}\r\n`}`));

function seeds() {
  const hello = { maxBytes: 1000, maxObjects: 100, credit: 2 ** 20, heartbeat: 0, format: 'binary', token: TOKEN };
  const resume = (resuming) => writeRequest({ resuming, secret: new Uint8Array(16), token: TOKEN });
  return [
    [request('Origin: http://localhost'), frame(Opcode.Binary, opening(writeHello(hello)))],
    [request(), frame(Opcode.Binary, resume(false))],
    [request(), frame(Opcode.Ping, ''), frame(Opcode.Binary, resume(true))],
    [request(`Authorization: Bearer ${TOKEN}`), frame(Opcode.Text, '[1]')],
    [request('Sec-WebSocket-Protocol: chat, json', `?token=${TOKEN}`), frame(Opcode.Text, '{}')],
  ].map((parts) => new Uint8Array(Buffer.concat(parts)));
}

/** The token may come in fragments, but not without its tilde. */
const mayHoldToken = (input: Uint8Array) => /~|%7e/i.test(Buffer.from(input).toString('latin1'));

export default [
  {
    name: 'websocket-handshake',
    seeds,
    words: ['\r\n', 'Origin: ', 'null', 'Host: ', '[::1]', 'Sec-WebSocket-Protocol: ', ',', '%', '?token=', 'Bearer '],
    async run(input) {
      const errors = [];
      let opened = 0;
      const http = createServer((_, response) => response.end());
      const options = {
        server: http,
        path: '/live',
        token: TOKEN,
        plain: 'json',
        onError: (error) => errors.push(error),
      };
      const server = await listen(options, () => opened++);
      let output = '';
      const socket = new Duplex({
        read() {},
        write(chunk, _encoding, done) {
          output += chunk.toString('latin1');
          done();
        },
      });
      http.emit('connection', socket);
      const step = input.length % 3 === 0 ? input.length : 1 + (input.length % 89) + (input.length >> 6);
      for (let at = 0; at < input.length; at += step) socket.push(Buffer.from(input.subarray(at, at + step)));
      await new Promise(setImmediate);
      socket.destroy();
      await new Promise(setImmediate);
      await server.close({ timeout: 1 });

      assert(opened <= (mayHoldToken(input) ? 1 : 0), 'a client was let in without the token');
      assert(mayHoldToken(input) || !output.includes(TOKEN), 'the token was given away');
      for (const error of errors) {
        // A link turns any exception into `CLOSED`, which would hide one of ours.
        const isOurBug = error.cause instanceof TypeError || error.cause instanceof RangeError;
        assert(error instanceof CablegramError && !isOurBug, error);
      }
      if (errors.length > 0) throw errors[0];
    },
  },
] satisfies FuzzTarget[];
