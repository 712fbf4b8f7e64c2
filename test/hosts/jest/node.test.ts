// A user's test of what needs Node.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Channel } from 'cablegram';
import { loadFile, saveFile } from 'cablegram/file';
import { fork } from 'cablegram/process';
import * as socket from 'cablegram/socket';
import * as websocket from 'cablegram/websocket';

const folder = mkdtempSync(join(__dirname, 'run-'));
const message = () => ({ at: new Date(5), samples: new Float32Array(100_000).fill(1) });

async function expectEcho(channel: Channel) {
  await channel.send(message());
  expect(await channel.receive()).toStrictEqual(message());
  await channel.close();
}

const echo = (channel: Channel) => channel.onMessage((received) => channel.send(received));

test('a file', async () => {
  await saveFile(join(folder, 'state'), message());
  expect(await loadFile(join(folder, 'state'))).toStrictEqual(message());
  expect(await loadFile(join(folder, 'none'), { orElse: () => 'first run' })).toBe('first run');
});

describe.each(['real', 'fake'])('with %s timers', (timers) => {
  beforeEach(() => void (timers === 'fake' && jest.useFakeTimers()));
  afterEach(() => void jest.useRealTimers());

  test('a child process', async () => {
    const child = "const up = require('cablegram/process').parent(); up.onMessage((message) => up.send(message));";
    writeFileSync(join(folder, 'child.cjs'), child);
    await expectEcho(fork(join(folder, 'child.cjs')));
  });

  test('a socket', async () => {
    const server = await socket.listen({ port: 0 }, echo);
    await expectEcho(await socket.connect({ port: server.address.port }));
    await server.close();
  });

  test('a WebSocket', async () => {
    const server = await websocket.listen({ port: 0 }, echo);
    await expectEcho(await websocket.connect(`ws://127.0.0.1:${server.address.port}`));
    await server.close();
  });
});
