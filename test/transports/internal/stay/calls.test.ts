import { createReadStream } from 'node:fs';
import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { byReference, currentCall, rpc, withOptions } from '../../../../src/rpc/index.ts';
import { drain, failure, until } from '../../../support/channels.ts';
import { startServer } from '../network/kinds.ts';
import { stayOverWs as kind, startClient, startFront } from './support.ts';

async function startService(options = {}) {
  const calls = [];
  const expose = {
    note: (text) => calls.push(text),
    hang: () => new Promise(() => calls.push('hang')),
    meta: () => currentCall().meta,
    slow: (until) => until(),
    fail: () => Promise.reject(new RangeError('No')),
    async *count(to) {
      for (let i = 0; i < to; i++) yield i;
    },
  };
  return { calls, ...(await startServer(kind, options, (channel) => void rpc(channel, { expose }))) };
}

const api = (channel) => rpc(channel);

test('calls and streams wait for the first connection, behind those of onOpen', async () => {
  const { port, calls } = await startService();
  const { connection } = startClient(kind, port, { api, onOpen: (_channel, api) => api.note('subscribe') });
  const { note, count, fail } = connection.api;
  const early = [note('a'), drain(count(3)), note('b').finally(() => {}), fail().catch(({ name }) => name)];
  expect(await Promise.all(early)).toEqual([2, [0, 1, 2], 3, 'RangeError']);
  expect(await drain(count(2))).toEqual([0, 1]);
  expect(calls).toEqual(['subscribe', 'a', 'b']);
});

test('a call in flight is not repeated on a new channel, and one made meanwhile is sent there', async () => {
  const [first, second] = [await startService(), await startService()];
  const front = await startFront(first.port);
  const { connection } = startClient(kind, front.port, { api });
  const inFlight = failure(connection.api.hang());
  await until(() => first.calls.length === 1);
  front.down = true;
  front.cut();
  await until(() => connection.state === 'reconnecting');
  const meanwhile = connection.api.note('meanwhile');
  Object.assign(front, { down: false, targetPort: second.port });
  expect([(await inFlight).code, await meanwhile]).toEqual(['CLOSED', 1]);
  expect([first.calls, second.calls]).toEqual([['hang'], ['meanwhile']]);
});

test('a waiting call ends with its signal, and is then never sent', async () => {
  const { port, calls } = await startService();
  const { connection } = startClient(kind, port, { api });
  const aborter = new AbortController();
  const call = connection.api.note('cancelled', aborter.signal);
  aborter.abort(new Error('Too late'));
  await expect(call).rejects.toThrow('Too late');
  expect(connection.state).toBe('connecting');
  await connection.api.note('kept');
  expect(calls).toEqual(['kept']);
});

test('a signal in an options object ends the wait too', async () => {
  const front = Object.assign(await startFront((await startService()).port), { down: true });
  const { connection } = startClient(kind, front.port, { api });
  await expect(connection.api.note({ signal: AbortSignal.abort(new Error('Too late')) })).rejects.toThrow('Too late');
});

test('a call that is never sent frees its streams and originals, and outlives a stream that fails', async () => {
  const front = Object.assign(await startFront((await startService()).port), { down: true });
  const { connection } = startClient(kind, front.port, { api });
  const streams = [new PassThrough(), new PassThrough()];
  let disposed = 0;
  const listener = () => byReference({ [Symbol.dispose]: () => disposed++ });
  const missing = createReadStream(new URL('no-such-file', import.meta.url));
  const waiting = failure(connection.api.note({ files: [streams[0], missing] }, listener()));
  await until(() => missing.closed);
  expect([streams[0].destroyed, disposed]).toEqual([false, 0]);
  await connection.close();
  const errors = [await waiting, await failure(connection.api.note(streams[1], listener()))];
  expect(errors.map(({ code }) => code)).toEqual(['CLOSED', 'CLOSED']);
  expect([streams.map(({ destroyed }) => destroyed), disposed]).toEqual([[true, true], 2]);
});

test('once it has stopped, waiting and later calls reject with the reason', async () => {
  const { port } = await startService({ accept: (_peer, refuse) => refuse('Unknown') });
  const { note, count } = startClient(kind, port, { api }).connection.api;
  const errors = await Promise.all([failure(note('early')), failure(drain(count(1)))]);
  for (const error of [...errors, await failure(note('late'))]) expect(error.reason).toBe('Unknown');
});

test('withOptions works on it, and bounds the wait too', async () => {
  const { port, calls } = await startService();
  const front = Object.assign(await startFront(port), { down: true });
  const { connection } = startClient(kind, front.port, { api });
  const tagged = withOptions(connection.api, { meta: { user: 'ada' } });
  const meta = tagged.meta();
  expect((await failure(withOptions(tagged, { timeout: 20 }).note('late'))).code).toBe('TIMEOUT');
  await expect(withOptions(tagged, { signal: AbortSignal.timeout(5) }).note('cancelled')).rejects.toThrow('timeout');
  front.down = false;
  expect([await meta, calls]).toEqual([{ user: 'ada' }, []]);
  expect((await failure(withOptions(tagged, { timeout: 20 }).hang())).code).toBe('TIMEOUT');
});

test('in a deploy that drains, a running call ends on the old server, and a new one goes to the next', async () => {
  const [first, second] = [await startService(), await startService()];
  const front = await startFront(first.port);
  const { connection, channels } = startClient(kind, front.port, { api });
  let next;
  const running = connection.api.slow(async () => {
    front.targetPort = second.port;
    first.server.close({ retry: true, drain: 20_000 });
    await until(() => channels[0].retryAfter !== undefined);
    next = connection.api.note('next');
    return 'done';
  });
  expect([await running, await next, first.calls, second.calls]).toEqual(['done', 1, [], ['next']]);
});
