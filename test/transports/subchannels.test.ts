import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { deferred } from '../../src/channel/promises.ts';
import { subchannel } from '../../src/index.ts';
import { fork } from '../../transports/process/index.ts';
import * as serial from '../../transports/serial/index.ts';
import { connect, listen, overWebSocket, webSocketOf } from '../../transports/websocket/index.ts';
import { expectSameBytes, pattern, range, take } from '../support/channels.ts';
import { findProgram } from '../support/programs.ts';
import { terminalPair } from '../support/terminals.ts';
import * as nats from './nats/setup.ts';
import { wire } from './serial/wire.ts';
import { wsServer } from './websocket/servers.ts';

const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
afterAll(() => rmSync(folder, { recursive: true }));
const built = (name) => JSON.stringify(new URL(`../../dist/${name}.js`, import.meta.url).href);

function program(name, body, root = 'index') {
  const file = join(folder, `${name}.mjs`);
  const head = `import { subchannel } from ${built(root)}; import { parent } from ${built('process')};`;
  writeFileSync(file, `${head} const news = subchannel(parent(), 'news'); ${body}`);
  return file;
}

const child = (...args) => fork(program(...args));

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

test.each([
  ['a loop', 'for await (const job of news) await work(job);'],
  ['a listener', 'news.onMessage(work);'],
])('a child whose parent has closed and gone finishes the jobs of a subchannel in %s', async (name, reading) => {
  // Each job takes longer than an idle orphan is given. The timer would keep the child for good.
  const work = 'const work = (job) => new Promise((done) => setTimeout(done, 800)).then(() => console.log(job));';
  const worker = program(name, `setInterval(() => {}, 1000); ${work} ${reading}`);
  const middle = `
    import { subchannel } from ${built('index')};
    import { fork } from ${built('process')};
    const channel = fork(${JSON.stringify(worker)});
    for (const job of ['a', 'b']) subchannel(channel, 'news').send(job);
    await channel.close();
    process.exit(0);`;
  writeFileSync(`${worker}.parent.mjs`, middle);
  // The child shares its parent's output, so this resolves when both have ended.
  const output = await promisify(execFile)(process.execPath, [`${worker}.parent.mjs`]);
  expect(output).toEqual({ stdout: 'a\nb\n', stderr: '' });
});

const socat = findProgram('socat');

describe.each([
  {
    name: 'NATS',
    isMissing: !nats.program,
    async open() {
      const server = await nats.ownServer();
      return nats.channelPair({ nats: await nats.client(server) }, { nats: await nats.client(server) });
    },
  },
  {
    name: 'a noisy line',
    open() {
      const [near, far] = wire({ chance: 1 / 20_000 }).map((end) => serial.overSerial(end));
      return { near, far };
    },
  },
  {
    name: 'pseudo-terminals',
    isMissing: !socat,
    async open() {
      const { paths, unplug } = await terminalPair(socat);
      onTestFinished(unplug);
      const [near, far] = await Promise.all(paths.map((path) => serial.connect({ path, baudRate: 921_600 })));
      return { near, far };
    },
  },
  {
    name: 'overWebSocket',
    async open() {
      const accepted = deferred();
      const { url } = await wsServer((socket) => accepted.resolve({ far: overWebSocket(socket) }));
      const near = overWebSocket(new WebSocket(url));
      // Asked for while the socket is still connecting.
      subchannel(near, 'chat');
      return { near, ...(await accepted.promise) };
    },
  },
])('subchannels over $name', ({ isMissing, open }) => {
  test.skipIf(isMissing)('take turns, end one by one, and close with the first channel', async () => {
    const { near, far } = await open();
    onTestFinished(() => [near, far].forEach((end) => void end.abort()));
    const both = (name) => [near, far].map((end) => subchannel(end, name));
    for (const n of range(50)) subchannel(near, 'chat').send(n);
    const [[chat, farChat], [files, farFiles]] = [both('chat'), both('files')];
    expect(await take(farChat, 50)).toEqual(range(50));
    await farFiles.send('ready');
    await files.receive();

    const large = pattern(1_500_000);
    files.send(large);
    chat.send('small');
    const file = farFiles.receive();
    expect(await Promise.race([file.then(() => 'large'), farChat.receive()])).toBe('small');
    expectSameBytes(await file, large);

    files.send(large);
    files.abort();
    expect(await farFiles.closed).toMatchObject({ code: 'CLOSED' });
    await far.send('first');
    expect(await near.receive()).toBe('first');

    chat.send(large.subarray(0, 400_000));
    await near.close();
    expectSameBytes(await farChat.receive(), large.subarray(0, 400_000));
    expect(await Promise.all([chat, farChat, far].map((end) => end.closed))).toEqual([undefined, undefined, undefined]);
  });
});
