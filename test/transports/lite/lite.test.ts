import { MessageChannel } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { Codec, defineClass, t } from '../../../src/index.ts';
import { rpc } from '../../../src/rpc/index.ts';
import * as inBrowser from '../../../transports/lite/browser.ts';
import * as lite from '../../../transports/lite/index.ts';
import { overPort } from '../../../transports/port/index.ts';
import { drain, failure } from '../../support/channels.ts';
import { echo, startServer, ws } from '../internal/network/kinds.ts';

const VALUE = { at: new Date(0), stock: new Map([['tea', 2n]]), samples: new Float32Array(20_000).fill(0.5) };

class Point {
  x = 1;
}

test('it has the same names in Node and in a browser', () => {
  expect(Object.keys(inBrowser).sort()).toEqual(Object.keys(lite).sort());
});

test('its client exchanges values with a full server, and refuses an instance', async () => {
  const { port, accepted } = await startServer(ws, { token: 'sesame' }, echo);
  const channel = await lite.connect(`ws://127.0.0.1:${port}`, { token: 'sesame', headers: { 'x-app': 'test' } });
  expect((await failure(channel.send(new Point()))).code).toBe('UNKNOWN_CLASS');
  await channel.send(VALUE);
  expect(await channel.receive()).toEqual(VALUE);
  expect(accepted[0].peer.request.headers['x-app']).toBe('test');
});

test('its calls take callbacks and streams', async () => {
  const expose = {
    async *measure(chunks, onChunk) {
      for await (const chunk of chunks) yield await onChunk(chunk.length);
    },
  };
  const { port } = await startServer(ws, {}, (channel) => void rpc(channel, { expose }));
  await using connection = lite.stayConnected(`ws://127.0.0.1:${port}`, { api: (channel) => lite.rpc(channel) });
  expect(await drain(connection.api.measure(new Blob(['abc']).stream(), (length) => length * 2))).toEqual([6]);
});

test('its overPort talks to the full one, within its limits', async () => {
  const { port1, port2 } = new MessageChannel();
  const [near, far] = [lite.overPort(port1, { limits: { maxBytes: 100_000 } }), overPort(port2)];
  await far.send(VALUE);
  expect(await near.receive()).toEqual(VALUE);
  expect((await failure(far.send(new Uint8Array(200_000)))).code).toBe('LIMIT');
  await near.close();
});

test('as needs a codec of the full entry, and plain is not there', async () => {
  const codec = new Codec({ types: [defineClass(Point, { name: 'Point' })] });
  const { port } = await startServer(ws, { codec }, (channel) => channel.send({ point: new Point() }));
  const [url, as] = [`ws://127.0.0.1:${port}`, t.object({})];
  for (const options of [{ as }, { plain: 'json' }]) {
    expect((await failure(lite.connect(url, options))).code).toBe('BAD_OPTION');
  }
  const channel = await lite.connect(url, { codec, as });
  expect((await channel.receive()).point).toBeInstanceOf(Point);
});

test('its end serves calls with checked input, and remote objects', async () => {
  const { port1, port2 } = new MessageChannel();
  const [near, far] = [overPort(port1), lite.overPort(port2)];
  const expose = { counter: (from) => lite.byReference({ next: () => ++from.count }) };
  lite.rpc(far, { expose, input: { counter: [t.object({ count: t.int() })] } });
  const api = rpc(near);
  expect(await (await api.counter({ count: 4 })).next()).toBe(5);
  expect((await failure(api.counter({ count: '4' }))).code).toBe('TYPE_MISMATCH');
  await near.close();
});
