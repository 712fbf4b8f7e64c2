// A program for release 1.0.0 that brings its own transport, format, channel wrapper and server wrapper.
import { type Channel, type Format, overTransport, type Receiver, type Transport } from 'cablegram';
import { rpc } from 'cablegram/rpc';
import { connect, type ListenOptions, listen, type Server } from 'cablegram/socket';

const hex: Format<string> = {
  name: 'hex',
  encode: (value, context) => Buffer.from(context.toBinary(value)).toString('hex'),
  decode: (data, context) => context.fromBinary(Buffer.from(Buffer.from(data).toString(), 'hex')),
};

const receivers: Receiver[] = [];

function inMemory(side: 0 | 1): Transport {
  const end = () => void setImmediate(() => receivers[1 - side].end());
  return {
    start(receiver) {
      receivers[side] = receiver;
    },
    write(chunks, done) {
      setImmediate(() => {
        for (const chunk of chunks) receivers[1 - side].data(chunk);
        done();
      });
    },
    close: end,
    abort: end,
  };
}

/** It has the members that a channel had in 1.0.0, and can be given no others. */
function wrap(channel: Channel) {
  return Object.freeze({
    send: channel.send.bind(channel),
    receive: channel.receive.bind(channel),
    onMessage: channel.onMessage.bind(channel),
    close: channel.close.bind(channel),
    abort: channel.abort.bind(channel),
    closed: channel.closed,
    get sent() {
      return channel.sent;
    },
    [Symbol.asyncIterator]: () => channel[Symbol.asyncIterator](),
    [Symbol.asyncDispose]: () => channel.close(),
  });
}

const service = {
  add: (a: number, b: number) => a + b,
  async *count(limit: number) {
    for (let n = 0; n < limit; n++) yield n;
  },
};

async function serve(options: ListenOptions): Promise<Server> {
  const server = await listen(
    { ...options, accept: async (peer) => peer.address === '127.0.0.1' && Boolean(await options.accept?.(peer)) },
    (channel) => void rpc(wrap(channel), { expose: service }),
  );
  return { address: server.address, close: () => server.close(), [Symbol.asyncDispose]: () => server.close() };
}

async function use(channel: Channel): Promise<void> {
  const remote = rpc<typeof service>(wrap(channel));
  let total = 0;
  for await (const n of remote.count(1000)) total += n;
  console.log(await remote.add(1, 2), total);
  await channel.close();
}

rpc(wrap(overTransport(inMemory(0), { format: hex })), { expose: service });
await use(overTransport(inMemory(1), { format: hex }));

const server = await serve({ port: 0, accept: () => true });
await use(await connect({ port: server.address.port }));
await server.close();
