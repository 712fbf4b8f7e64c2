import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { onTestFinished, test } from 'vitest';
import { SocketTransport } from '../../../../transports/internal/streams/socket-transport.ts';
import { expectSameBytes, pattern } from '../../../support/channels.ts';

async function open(): Promise<{ transport: SocketTransport; far: Socket }> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const near = connect(server.address().port, '127.0.0.1');
  const [[far]] = await Promise.all([once(server, 'connection'), once(near, 'connect')]);
  onTestFinished(() => {
    for (const socket of [near, far]) socket.destroy();
    server.close();
  });
  return { transport: new SocketTransport(near), far };
}

test.each([
  ['that the socket takes at once', [3, 5000, 7]],
  ['that fill the socket', [3, 9_000_001, 4, 300_000, 3_000_003, 7]],
])('chunks %s may change when writeCopy returns, also behind an unfinished write', async (_, lengths) => {
  const { transport, far } = await open();
  const sent: Buffer[] = [];
  const writes = [0, 10].map((seed) => {
    const chunks = lengths.map((length, i) => pattern(length, seed + i));
    sent.push(Buffer.concat(chunks));
    const written = new Promise<void>((resolve) => transport.writeCopy(chunks, resolve));
    for (const chunk of chunks) chunk.fill(0);
    return written;
  });
  const [received] = await Promise.all([far.toArray(), Promise.all(writes).then(() => transport.close())]);
  expectSameBytes(Buffer.concat(received), Buffer.concat(sent));
});
