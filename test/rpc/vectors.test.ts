import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { kindOf } from '../../protocol/calls.ts';
import { byReference, rpc, withOptions } from '../../src/rpc/index.ts';
import { Reference } from '../../src/values/exports.ts';
import { drain, failure, range, take, until } from '../support/channels.ts';
import { makeCodec, Secret, SecretType, Service } from './service.ts';
import { portPair } from './support.ts';

const { kinds, ignored, refused, references, exchanges } = JSON.parse(
  readFileSync(new URL('../../protocol/vectors/calls.json', import.meta.url), 'utf8'),
);

/** One real end, and a bare channel on which the test plays the other. */
function scripted(peerOptions?) {
  const { near, far } = portPair(undefined, peerOptions);
  return { api: rpc(near, { expose: new Service() }), channel: near, peer: far };
}

async function play(peer, role, messages) {
  for (const step of messages) {
    if (role in step) {
      await peer.send(step[role]);
    } else {
      // The wording of an error is no part of the protocol.
      const { text: _, ...message } = await peer.receive();
      expect(message).toEqual(Object.values(step)[0]);
    }
  }
}

test.each(kinds)('$kind: $message', ({ kind, message }) => expect(kindOf(message)).toBe(kind));

test('messages of no known kind are ignored', async () => {
  const { peer } = scripted();
  for (const message of ignored) peer.send(message);
  await play(peer, 'caller', exchanges[0].messages);
});

test.each(refused)('$name ends the channel', async ({ message, code }) => {
  const { api, channel, peer } = scripted();
  const waiting = api.add(1, 2);
  peer.send(message);
  expect((await channel.closed).cause.code).toBe(code);
  expect((await failure(waiting)).code).toBe('CLOSED');
});

describe.each(exchanges)('$name', ({ method, args, messages, outcome }) => {
  test('as the callee', () => play(scripted().peer, 'caller', messages));

  test('as the caller', async () => {
    const { api, peer } = scripted();
    const call = api[method](...args);
    const result = outcome.items ? drain(call).then((items) => ({ items })) : call.then((value) => ({ value }));
    const settled = result.catch((thrown) => (thrown.code ? { code: thrown.code } : { thrown }));
    await play(peer, 'callee', messages);
    expect(await settled).toEqual(outcome);
  });
});

describe('the exchange of references', () => {
  /** A `$reference` that the test is to send becomes a function, which the codec asks its exporter about. */
  function playAs(role, expose?) {
    const { near, far: peer } = portPair();
    peer.own({
      name: 'test',
      isBusy: () => false,
      exporter: { export: (parts) => new Reference(...parts()) },
      importer: { import: ({ kind, id }) => ({ value: { $reference: [kind, id] } }) },
    });
    const revived = (step) =>
      JSON.parse(JSON.stringify(step), (_, value) => (value?.$reference ? () => value.$reference : value));
    const messages = references.map((step) => (role in step ? revived(step) : step));
    return { api: rpc(near, { expose }), played: play(peer, role, messages) };
  }

  test('as the callee', async () => {
    let isDisposed = false;
    const cursor = { each: ([onRow]) => onRow('row'), [Symbol.dispose]: () => (isDisposed = true) };
    await playAs('caller', { open: () => ({ cursor: byReference(cursor) }), isCursor: (it) => it === cursor }).played;
    await until(() => isDisposed);
  });

  test('as the caller', async () => {
    const { api, played } = playAs('callee');
    const { cursor } = await withOptions(api, { meta: { trace: 'a' } }).open();
    expect([await cursor.each([(row) => row.length]), await api.isCursor(cursor)]).toEqual([3, true]);
    cursor[Symbol.dispose]();
    await played;
  });
});

test('an unreadable message is reported by its sequence number, and reading by count', async () => {
  const { peer } = scripted({ codec: makeCodec(SecretType) });
  for (const message of ['before', { rpc: 1 }, new Secret(), ...range(1022)]) peer.send(message);
  expect(await take(peer, 3)).toMatchObject([{ rpc: 1 }, { unreadable: 3, code: 'UNKNOWN_CLASS' }, { read: 1024 }]);
});

test.each([
  ['an item without credit', [{ stream: 1 }, ...range(257).map((index) => ({ item: 1, index }))]],
  ['a second stream', [{ stream: 1 }, { stream: 1 }]],
  ['two calls with one number', range(2).map(() => ({ call: 1, method: 'never', args: [] }))],
  ['a huge sparse array of arguments', [{ call: 1, method: 'add', args: new Array(1e9) }]],
])('%s is MALFORMED', async (_, messages) => {
  const { api, channel, peer } = scripted();
  api.count();
  for (const message of [{ rpc: 1 }, ...messages]) peer.send(message);
  expect((await channel.closed).cause.code).toBe('MALFORMED');
});

test("the other end's text is made safe to print", async () => {
  const { api, peer } = scripted();
  const call = api.add(1, 2);
  peer.send({ fail: 1, code: 'LIMIT', text: '\x1b[2J' });
  expect((await failure(call)).message).toBe('\\u001b[2J');
});
