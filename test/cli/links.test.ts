import { existsSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseAddress } from '../../cli/address.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, defineClass } from '../../src/index.ts';
import { connect, listen } from '../../transports/socket/index.ts';
import { socketPath } from '../support/processes.ts';
import { findProgram } from '../support/programs.ts';
import { terminalPair } from '../support/terminals.ts';
import { run, start } from './support.ts';

class Ping {
  id = 1n;
}
const codec = new Codec({ types: [defineClass(Ping, { name: 'Ping' })] });

async function listening(...args: string[]) {
  const listener = start(['listen', ...args]);
  return { ...listener, address: (await listener.says(/listening on (\S+)\n/))[1] };
}

test.each([
  ['7000', { kind: 'socket', where: { port: 7000 } }],
  [':7000', { kind: 'socket', where: { host: undefined, port: 7000 } }],
  ['localhost:7000', { where: { host: 'localhost', port: 7000 }, secure: false }],
  ['tls://[::1]:7000', { where: { host: '::1', port: 7000 }, secure: true }],
  ['unix:7000', { where: { path: '7000' } }],
  ['unix:///run/app', { where: { path: '/run/app' } }],
  ['app.sock', { where: { path: 'app.sock' } }],
  ['/dev/shm/app', { kind: 'socket' }],
  ['\\\\.\\pipe\\app', { kind: 'socket' }],
  ['wss://localhost/live', { kind: 'websocket', secure: true }],
  ['/dev/ttyUSB0', { kind: 'serial', path: '/dev/ttyUSB0' }],
  ['COM3', { kind: 'serial', path: 'COM3' }],
  ['serial:./line', { kind: 'serial', path: './line' }],
])('the address %s', (text, address) => {
  expect(parseAddress(text)).toMatchObject(address);
});

test.each(['', 'localhost', 'tcp://localhost', 'http://localhost:80/', 'ws://', 'serial:'])(
  '%j is no address',
  (text) => {
    expect(() => parseAddress(text)).toThrow('is not an address');
  },
);

test.each([
  ['TCP', () => '0'],
  ['a Unix socket', socketPath],
  ['a WebSocket', () => 'ws://127.0.0.1:0/live'],
])('listen shows what two senders send over %s', async (_, where) => {
  const { address, ended } = await listening(where(), '--count', '2');
  expect(await run(['send', address], codec.encode(new Ping(), { format: xml }))).toMatchObject({
    status: 0,
    stderr: '',
  });
  expect(await run(['send', address], '[1, 2]')).toMatchObject({ status: 0, stderr: '' });
  expect(await ended).toMatchObject({ status: 0, stdout: 'Ping v1 { id: 1n }\n[1, 2]\n' });
});

test.skipIf(process.platform === 'win32')(
  'an interrupted listen closes its channels and removes its socket',
  async () => {
    const path = socketPath();
    const { child, ended } = await listening(path);
    const channel = await connect({ path });
    child.kill('SIGINT');
    expect([await channel.closed, (await ended).status, existsSync(path)]).toEqual([undefined, 0, false]);
  },
);

test('a wrong token or format fails the sender, and listen goes on', async () => {
  const { address, ended } = await listening('0', '--token', 'secret', '--format', 'msgpack', '--count', '1');
  const send = (token, format) =>
    run(['send', address, '--format', format], `"${token} ${format}"`, { env: { CABLEGRAM_TOKEN: token } });
  expect(await send('wrong', 'msgpack')).toMatchObject({ status: 1, stderr: expect.stringContaining('[REFUSED]') });
  expect((await send('secret', 'xml')).status).toBe(1);
  expect((await send('secret', 'msgpack')).status).toBe(0);
  expect(await ended).toMatchObject({ stdout: '"secret msgpack"\n', stderr: expect.stringContaining('[REFUSED]') });
});

test("send gives a program's own server its class, and waits for replies", async () => {
  const server = await listen({ codec }, (channel) =>
    channel.onMessage((message) => channel.send(message instanceof Ping)),
  );
  onTestFinished(() => server.close());
  const send = (...args) => run(['send', String(server.address.port), ...args], codec.encode(new Ping()));
  expect(await send('--replies', '1')).toMatchObject({ status: 0, stdout: 'true\n' });
  expect(await send('--replies', '2', '--timeout', '1')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('[TIMEOUT]'),
  });
});

test('send fails where nothing listens, and listen where something does', async () => {
  const path = socketPath();
  expect(await run(['send', path], '[]')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Nothing is listening'),
  });
  await listening(path);
  expect((await run(['listen', path])).status).toBe(1);
});

const socat = findProgram('socat');
describe.skipIf(!socat)('a serial line', () => {
  async function cable() {
    const { paths, unplug } = await terminalPair(socat);
    onTestFinished(unplug);
    return paths.map((path) => `serial:${path}`);
  }

  test('carries the messages of one sender after another', async () => {
    const [near, far] = await cable();
    const { ended } = await listening(near, '--count', '2', '--baud', '57600');
    for (const text of ['[1]', '[2]'])
      expect(await run(['send', far, '--baud', '57600'], text)).toMatchObject({ status: 0 });
    expect(await ended).toMatchObject({ status: 0, stdout: '[1]\n[2]\n' });
  });

  test('with nobody at the other end fails send', async () => {
    const [near] = await cable();
    expect(await run(['send', near, '--timeout', '1'], '[1]')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('[TIMEOUT]'),
    });
  });
});
