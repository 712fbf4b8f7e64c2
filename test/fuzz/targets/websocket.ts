import assert from 'node:assert';
import { Duplex } from 'node:stream';
import { Receiver } from 'ws';
import { CablegramError } from '../../../protocol/errors.ts';
import { defaultCodec } from '../../../src/codec/codec.ts';
import { networkSettings } from '../../../transports/internal/network/options.ts';
import { ChannelServer } from '../../../transports/internal/network/server.ts';
import { Opcode } from '../../../transports/websocket/frames.ts';
import { NodeWebSocket } from '../../../transports/websocket/node-socket.ts';
import { PlainTransport, plainFormat } from '../../../transports/websocket/plain.ts';
import { frame, parse } from '../../transports/websocket/wire.ts';
import type { FuzzTarget } from '../target.ts';

const seeds = () =>
  [
    [frame(Opcode.Text, '{"a":[1,"\\"]{:",{}]}'), frame(Opcode.Close, Uint8Array.of(3, 232, 98, 121, 101))],
    [frame(Opcode.Text, '[1,', { fin: false }), frame(Opcode.Ping, 'x'), frame(Opcode.Continuation, '2]')],
    [frame(Opcode.Binary, JSON.stringify('é'.repeat(100))), frame(Opcode.Pong, ''), frame(Opcode.Text, '')],
  ].map((frames) => new Uint8Array(Buffer.concat(frames)));

/** Cuts that follow from the input, so that a failure can be repeated. */
function* cut(input: Uint8Array) {
  const step = 1 + (input.length % 23) + (input.length >> 6);
  for (let at = 0; at < input.length; at += step) yield Buffer.from(input.subarray(at, at + step));
}

function outcome(chunks: Iterable<Uint8Array>) {
  try {
    return parse(chunks, true);
  } catch (error) {
    assert(error instanceof CablegramError, error);
    return undefined;
  }
}

/** The messages that ws reads, or nothing if it refuses the input or meets a close frame. */
function readByWs(input: Uint8Array) {
  const messages = [];
  const receiver = new Receiver({
    isServer: true,
    skipUTF8Validation: true,
    allowSynchronousEvents: true,
    maxPayload: 0,
  });
  receiver.on('message', (data, isBinary) => messages.push([isBinary ? 'binary' : 'text', data])).on('error', () => {});
  receiver.write(Buffer.from(input));
  return receiver.errored || receiver.writableEnded ? undefined : messages;
}

const format = plainFormat('json');
const SETTINGS = networkSettings({ format, limits: { maxBytes: 500, maxObjects: 20 } }, [], 'listen', defaultCodec);

export default [
  {
    name: 'websocket-frames',
    seeds,
    run(input) {
      const whole = outcome([input]);
      assert.deepStrictEqual(outcome(cut(input)), whole);
      const theirs = readByWs(input);
      if (whole && theirs)
        assert.deepStrictEqual(
          whole.filter(([kind]) => typeof kind === 'string'),
          theirs,
        );
    },
  },
  {
    name: 'websocket-plain',
    seeds,
    async run(input) {
      const errors = [];
      const keep = (error) => errors.push(error);
      const server = new ChannelServer(SETTINGS, { onError: keep }, (channel) => {
        channel.onMessage((message) => void channel.send(message), keep);
      });
      const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
      server.admit(
        new PlainTransport(new NodeWebSocket(socket, new Uint8Array(0), false), { format, maxQueuedBytes: 2 ** 20 }),
        {},
      );
      for (const chunk of [...cut(input), null]) socket.push(chunk);
      await new Promise(setImmediate);
      await server.close();
      socket.destroy();
      for (const error of errors) {
        // A link turns any exception into `CLOSED`, which would hide one of ours.
        assert(
          error instanceof CablegramError && !(error.cause instanceof TypeError || error.cause instanceof RangeError),
          error,
        );
      }
    },
  },
] satisfies FuzzTarget[];
