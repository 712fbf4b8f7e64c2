import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { subchannel } from '../../src/index.ts';
import { fork } from '../../transports/process/index.ts';
import { connect, listen, webSocketOf } from '../../transports/websocket/index.ts';

const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
afterAll(() => rmSync(folder, { recursive: true }));
const built = (name) => JSON.stringify(new URL(`../../dist/${name}.js`, import.meta.url).href);

function child(name, body, root = 'index') {
  const file = join(folder, `${name}.mjs`);
  const head = `import { subchannel } from ${built(root)}; import { parent } from ${built('process')};`;
  writeFileSync(file, `${head} const news = subchannel(parent(), 'news'); ${body}`);
  return fork(file);
}

test.each([
  ['ends', ''],
  ['exits', 'process.exit(0);'],
])('a child that %s right after sending on a subchannel loses nothing', async (name, ending) => {
  const channel = await child(name, `news.send(1); news.send(new Uint8Array(100_000)); news.send(3); ${ending}`);
  const news = subchannel(channel, 'news');
  expect([await news.receive(), (await news.receive()).length, await news.receive()]).toEqual([1, 100_000, 3]);
});

test.each(['index', 'cjs/index'])('a child that only listens on a subchannel of %s stays', async (root) => {
  const channel = await child(root.replace('/', '-'), 'news.onMessage((n) => news.send(n + 1));', root);
  const news = subchannel(channel, 'news');
  for (const n of [1, 2]) {
    await news.send(n);
    expect(await news.receive()).toBe(n + 1);
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  await channel.close();
});

test('webSocketOf takes a subchannel, and its close ends the connection', async () => {
  const server = await listen({ port: 0, host: '127.0.0.1', protocols: ['chat'] }, (client) => {
    subchannel(client, 'news');
  });
  const channel = await connect(`ws://127.0.0.1:${server.address.port}`, { protocols: ['chat'] });
  const details = webSocketOf(subchannel(channel, 'news'));
  expect(details.protocol).toBe('chat');
  await details.close(4001, 'expired');
  await channel.closed;
  await server.close();
});
