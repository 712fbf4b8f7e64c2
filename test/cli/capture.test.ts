import { once } from 'node:events';
import { createServer, connect as dial } from 'node:net';
import { expect, test } from 'vitest';
import { subchannel } from '../../src/index.ts';
import { byReference, rpc } from '../../src/rpc/index.ts';
import { connect, listen } from '../../transports/socket/index.ts';
import { memoryPair } from '../channel/memory-link.ts';
import { run } from './support.ts';

/** What a client sends, as a proxy sees it. */
async function capture(options) {
  const chunks = [];
  const server = await listen({ port: 0, host: '127.0.0.1', compress: true, token: 'sesame' }, (client) => {
    const news = subchannel(client, 'news\x1b[2J');
    news.onMessage(() => news.send('read'));
    client.onMessage(() => {});
  });
  const proxy = createServer((socket) => {
    socket.on('data', (chunk) => chunks.push(chunk));
    const onward = dial(server.address.port, '127.0.0.1');
    for (const end of [socket, onward]) end.on('error', () => {});
    socket.pipe(onward).pipe(socket);
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  const channel = await connect({ port: proxy.address().port, host: '127.0.0.1', token: 'sesame', ...options });
  channel.send({ city: 'Oslo' });
  channel.send({ city: '\x1b[2JBergen' });
  const news = subchannel(channel, 'news\x1b[2J');
  news.send(new Float64Array(20_000).fill(7));
  await news.receive();
  await channel.close();
  await server.close();
  proxy.close();
  return Buffer.concat(chunks);
}

test.each([false, true])('a capture is explained, with compress %s', async (compress) => {
  const { status, stdout } = await run(['dump'], await capture({ compress }));
  expect(status).toBe(0);
  expect(stdout).toMatch(/^Hello: .*lanes true/);
  expect(stdout).toMatch(/^message 2, \d+ bytes: \{ city: "\\u001b\[2JBergen" \}$/m);
  expect(stdout).toMatch(/^\["news\\u001b\[2J"\] message 1, \d+ bytes: Float64Array/m);
  expect(stdout).toMatch(/^End$/m);
  expect(stdout.includes('deflated: ')).toBe(compress);
  for (const text of ['\x1b', 'sesame', 'stops']) expect(stdout).not.toContain(text);
});

test('a call with a remote object is shown', async () => {
  const { near, far, nearEnd } = await memoryPair();
  const written = [Buffer.concat(nearEnd.writes.flat())];
  const write = nearEnd.write.bind(nearEnd);
  nearEnd.write = (chunks, done) => {
    written.push(Buffer.concat(chunks));
    write(chunks, done);
  };
  rpc(far, { expose: { watch() {} } });
  await rpc(near).watch('prices', byReference({ onChange() {} }));
  const { stdout } = await run(['dump'], Buffer.concat(written));
  expect(stdout).toMatch(/"prices".*\{ \$reference: \["object", 1\]/s);
});

test('a capture that is cut off says so, and is not converted', async () => {
  const bytes = (await capture({})).subarray(0, 5000);
  expect((await run(['dump'], bytes)).stdout).toMatch(/Oslo.*last message is cut off\nthe capture stops/s);
  expect((await run(['convert', '--to', 'json'], bytes)).stderr).toContain('captured channel');
});

test('a capture with reconnect is named for what it is', async () => {
  const { status, stderr } = await run(['dump'], await capture({ reconnect: true }));
  expect(status).not.toBe(0);
  expect(stderr).toContain('captured channel with reconnect');
});
