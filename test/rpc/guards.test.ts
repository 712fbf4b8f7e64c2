// What an end holds for a peer that does not keep to the protocol. The peer writes the messages of protocol/calls.md.
import { expect, test, vi } from 'vitest';
import { deferred } from '../../src/channel/promises.ts';
import { Codec, defineClass, encode } from '../../src/index.ts';
import { byReference, rpc } from '../../src/rpc/index.ts';
import { Reference } from '../../src/values/exports.ts';
import { failure, plateau, range, take, until } from '../support/channels.ts';
import { startServer, tcp } from '../transports/internal/network/kinds.ts';
import { portPair, rejection, serve, tableEntries } from './support.ts';

const MiB = 2 ** 20;
const highWaterMark = 64 * 1024;
class Unknown {}
const codec = new Codec({ types: [defineClass(Unknown, { name: 'Unknown' })] });

test('a Proxy given as expose has its say on every call', async () => {
  const target = { open: () => 'open', guarded: () => 'ran', hidden: () => 'ran', wrapped: () => 'ran' };
  const get = (object, name) => {
    if (name === 'guarded') throw new Error('Forbidden');
    if (name === 'wrapped') return () => 'checked';
    return name === 'hidden' ? undefined : object[name];
  };
  const { api } = serve(new Proxy(target, { get }));
  expect([await api.open(), await api.wrapped()]).toEqual(['open', 'checked']);
  expect((await rejection(api.guarded())).message).toBe('Forbidden');
  expect((await failure(api.hidden())).code).toBe('UNKNOWN_METHOD');
});

test.each([
  ['results', (call) => ({ call, method: 'greet', args: [] })],
  ['unknown methods', (call) => ({ call, method: 'absent', args: [] })],
  ['calls beyond maxCalls', (call) => ({ call, method: 'hang', args: [] })],
  ['callbacks that have ended', (call) => ({ call, method: 'constructor', args: [], of: 1, argument: 0 })],
  ['unreadable messages', () => new Unknown()],
])('a client that never reads cannot pile up answers to %s', async (_, message) => {
  const expose = { greet: () => 'x'.repeat(60), hang: () => new Promise(() => {}) };
  const { port, accepted } = await startServer(tcp, { highWaterMark }, (it) => void rpc(it, { expose, maxCalls: 1 }));
  const client = await tcp.connect(port, { highWaterMark, codec });
  client.send({ rpc: 1, revision: 2 });
  for (const call of range(20_000)) client.send(message(call + 1));
  const [{ channel }] = accepted;
  await until(() => channel.queuedBytes >= highWaterMark);
  await plateau(() => channel.sent);
  expect(channel.queuedBytes).toBeLessThan(2 * highWaterMark);
  client.abort();
});

/** Begins an upload to `save`, and returns a function that sends a MiB of it. */
async function upload(client, call: number) {
  client.send({ call, method: 'constructor', name: 'save', args: [null], live: [['stream', 0]] });
  let id;
  while (id === undefined) id = (await client.receive()).call;
  client.send({ stream: id });
  let index = 0;
  return () => client.send({ item: id, index: index++, value: new Uint8Array(MiB) });
}

async function slowDisk(options) {
  const gate = deferred();
  const state = { saved: 0, open: gate.resolve };
  const save = async (chunks) => {
    for await (const _ of chunks) await gate.promise.then(() => state.saved++);
  };
  const server = await startServer(tcp, options, (channel) => void rpc(channel, { expose: { save } }));
  const client = await tcp.connect(server.port);
  client.send({ rpc: 1, revision: 2 });
  return { ...server, client, state };
}

test('an upload that ignores its window is held back, and loses nothing', async () => {
  const { client, state } = await slowDisk({});
  const send = await upload(client, 1);
  let sent = 0;
  const sending = (async () => {
    for (; sent < 60; sent++) await send();
  })();
  expect(await plateau(() => sent)).toBeLessThan(25);
  state.open();
  await sending;
  await until(() => state.saved === 60);
  client.abort();
});

test("unread items of many uploads count toward the server's bound", async () => {
  const { client } = await slowDisk({ maxBufferedBytes: 16 * MiB });
  const flood = async () => {
    for (const call of range(20)) await Promise.all(range(3).map(await upload(client, call + 1)));
  };
  expect((await failure(flood())).message).toContain('maxBufferedBytes');
});

test('the record of what a client has not reported reading counts toward the memory of its channel', async () => {
  const { near, far } = portPair();
  rpc(far, { expose: { ping() {} } });
  const hold = vi.spyOn(far, 'hold');
  const held = () => hold.mock.calls.reduce((sum, [bytes]) => sum + bytes, 0);
  let answers = 0;
  near.onMessage(() => void answers++);
  near.send({ rpc: 1, revision: 3 });
  for (const call of range(10_000)) near.send({ call: call + 1, method: 'ping', args: [] });
  await until(() => answers > 10_000);
  expect(held()).toBeGreaterThanOrEqual(8 * 8192);
  near.send({ read: answers });
  await until(() => held() === 0);
});

test("a client cannot call what it was not given, or release a callback, or pack a call's arguments", async () => {
  const { near, far } = portPair();
  const api = rpc(far, { expose: { echo: (value) => value } });
  near.send({ rpc: 1, revision: 3 });
  near.send({ call: 1, method: 'echo', args: [1], packed: encode([2]) });
  near.send({ call: 2, method: 'constructor', target: 1, name: 'echo', args: [] });
  expect((await take(near, 3)).slice(1)).toMatchObject([
    { return: 1, value: 1 },
    { fail: 2, code: 'CLOSED' },
  ]);
  api.run(() => 'ran');
  await failure(near.receive());
  near.send({ release: 1 });
  near.send({ call: 3, method: 'constructor', target: 1, name: 'call', args: [] });
  expect(await near.receive()).toEqual({ return: 3, value: 'ran' });
});

/** A channel whose messages may hold any reference: `forged(kind, id)` is written as one. */
function forging(service, options?) {
  const { near, far } = portPair();
  near.own({ name: 'forger', exporter: { export: (value) => value.reference } });
  rpc(far, { expose: service, ...options });
  near.send({ rpc: 1, revision: 3 });
  return { near, far };
}
const forged = (kind, id) => Object.assign(() => {}, { reference: new Reference(kind, id) });

test('a number that was never granted gives nothing, and a release counts once', async () => {
  const dispose = vi.fn();
  const original = { [Symbol.dispose]: dispose, ping: () => 'pong' };
  const service = { open: () => byReference(original), echo: vi.fn() };
  const honest = await serve(service).api.open();
  const { near, far } = forging(service);
  const answers = [];
  near.onMessage(
    (message) => answers.push(message),
    () => {},
  );
  near.send({ call: 1, method: 'echo', args: [forged('returned', 1)] });
  near.send({ call: 2, method: 'open', args: [] });
  for (const release of [1, 1, 2, 2 ** 53 - 1]) near.send({ release });
  near.send({ call: 3, method: 'constructor', target: 1, name: 'ping', args: [] });
  near.send({ call: 4, method: 'echo', args: [forged('object', 0)] });
  near.send({ call: 5, method: 'echo', args: [forged('object', 7), forged('unheard-of', 1)] });
  await until(() => answers.length === 5);
  expect(answers.slice(1).map(({ code }) => code)).toEqual(['CLOSED', 'CLOSED', 'MALFORMED', 'VERSION_TOO_NEW']);
  expect([service.echo.mock.calls, dispose.mock.calls, tableEntries(far)]).toEqual([[], [], 0]);
  expect(await honest.ping()).toBe('pong');
});

test.each([
  ['object', undefined, 10_000],
  ['callback', 1, 10_000],
  ['object', 10_001, 10_001],
])('a message may hold only so many references: %s, with maxReferences %s', async (kind, maxReferences, most) => {
  const { near } = forging({ count: (list) => list.length }, { maxReferences });
  for (const count of [most + 1, most])
    near.send({ call: count, method: 'count', args: [range(count).map((i) => forged(kind, i + 1))] });
  expect((await take(near, 3)).slice(1)).toMatchObject([{ code: 'LIMIT' }, { value: most }]);
});
