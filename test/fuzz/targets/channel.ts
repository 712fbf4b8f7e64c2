import assert from 'node:assert';
import { opening, writeHello } from '../../../protocol/control.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import vectors from '../../../protocol/vectors/channel.json' with { type: 'json' };
import { defaultCodec } from '../../../src/codec/codec.ts';
import { networkSettings } from '../../../transports/internal/network/options.ts';
import { ChannelServer } from '../../../transports/internal/network/server.ts';
import { fromHex, piecesOf, readFrames } from '../../channel/frames.ts';
import { loneChannel, memoryLink, recordStream } from '../../channel/memory-link.ts';
import type { FuzzTarget } from '../target.ts';

const recorded = await Promise.all([
  recordStream([{ id: 1, tags: ['a', 'é€'] }, { id: 2, tags: [] }, new Map([[1n, new Date(0)]]), undefined]),
  recordStream([{ samples: new Float64Array(4096) }, { samples: new Float64Array(2) }]),
]);
const streams = [...vectors.accepted, ...vectors.refused].map(({ stream }) => fromHex(stream));
const seeds = () => [...recorded, ...streams.filter(({ length }) => length < 5000)];

const TOKEN = 'sesame';
const hello = { maxBytes: 1000, maxObjects: 100, credit: 2 ** 20, format: 'binary', heartbeat: 50 };
const greetings = [TOKEN, 'wrong', undefined].map((token) => opening(writeHello({ ...hello, token })));

/** Cuts that follow from the input, so that a failure can be repeated. */
const cut = (input: Uint8Array) => piecesOf(input, () => 1 + (input.length % 61) + (input.length >> 6));

function expectCoded(error: unknown): void {
  // What a frame reader throws by mistake is passed on as a lack of memory.
  if (!(error instanceof CablegramError) || error.message.startsWith('There is no memory')) {
    throw new Error('A failure was not one of ours', { cause: error });
  }
}

function outcome(pieces: Iterable<Uint8Array>): unknown {
  try {
    return readFrames(pieces, 2 ** 26);
  } catch (error) {
    expectCoded(error);
    return error.code;
  }
}

export default [
  {
    name: 'frames',
    seeds,
    run: (input) => assert.deepStrictEqual(outcome(cut(input)), outcome([input])),
  },
  {
    name: 'channel',
    seeds,
    async run(input) {
      const { channel, receiver } = loneChannel();
      const errors = [];
      channel.onMessage(
        () => {},
        (error) => errors.push(error),
      );
      for (const piece of cut(input)) receiver.data(piece);
      receiver.end();
      for (const error of [await channel.closed, ...errors]) if (error) expectCoded(error);
    },
  },
  {
    name: 'handshake',
    seeds: () => [...greetings, ...seeds().filter(({ length }) => length < 100)],
    words: [TOKEN],
    async run(input) {
      const errors = [];
      let admitted = false;
      const options = { token: TOKEN, reconnect: false, onError: (error) => errors.push(error) };
      const server = new ChannelServer(networkSettings({ token: TOKEN }, [], 'listen', defaultCodec), options, () => {
        admitted = true;
      });
      const [end] = memoryLink();
      const admitting = server.admit(end, {});
      for (const piece of cut(input)) end.receiver.data(piece);
      await new Promise(setImmediate);
      end.receiver.end();
      await admitting;
      await server.close();
      errors.forEach(expectCoded);
      assert(!admitted || Buffer.from(input).includes(TOKEN), 'A client came in without the token');
    },
  },
] satisfies FuzzTarget[];
