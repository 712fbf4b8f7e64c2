import { getEventListeners } from 'node:events';
import { expect, test } from 'vitest';
import { failure, range, until } from '../support/channels.ts';
import { makeCodec, Secret, SecretType } from './service.ts';
import { rejection, serve } from './support.ts';

test('aborting rejects at once, though the handler never ends', async () => {
  const controller = new AbortController();
  const call = rejection(serve().api.never(controller.signal));
  controller.abort('enough');
  expect(await Promise.race([call, new Promise(setImmediate)])).toBe('enough');
});

test('a call whose signal has already aborted is not sent', async () => {
  const { api, service } = serve();
  expect(await rejection(api.wait(AbortSignal.abort('late')))).toBe('late');
  await api.add(1, 2);
  expect(service.events).toEqual([]);
});

test('AbortSignal.timeout gives its TimeoutError at both ends', async () => {
  const { api, service } = serve();
  expect((await rejection(api.wait(AbortSignal.timeout(10)))).name).toBe('TimeoutError');
  await until(() => service.events[1]?.name === 'TimeoutError');
});

test("a signal in an options object arrives beside the other options, and the caller's object is unchanged", async () => {
  const { api } = serve({ look: (first, { signal, ...rest }) => [first, signal instanceof AbortSignal, rest] });
  const options = Object.freeze({ signal: new AbortController().signal, depth: 2 });
  expect(await api.look('a', options)).toEqual(['a', true, { depth: 2 }]);
  expect(await api.look('b', { signal: 'SIGINT' })).toEqual(['b', false, {}]);
});

test('any of several signals cancels the call', async () => {
  const { api, service } = serve();
  const [first, second] = [new AbortController(), new AbortController()];
  const call = api.wait(first.signal, { signal: second.signal });
  second.abort('second');
  expect(await rejection(call)).toBe('second');
  await until(() => service.events[1] === 'second');
  expect(getEventListeners(first.signal, 'abort')).toEqual([]);
});

test('one signal cancels many calls, through one listener', async () => {
  const { api, service } = serve();
  const controller = new AbortController();
  const calls = range(100).map(() => rejection(api.wait(controller.signal)));
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);
  controller.abort('all');
  expect(await Promise.all(calls)).toEqual(range(100).map(() => 'all'));
  await until(() => service.events.length === 200);
});

test.each([
  ['written', () => {}],
  ['read', new Secret()],
])('a reason that cannot be %s still aborts the other end', async (_, reason) => {
  const { api, service } = serve(undefined, { near: { codec: makeCodec(SecretType) } });
  const controller = new AbortController();
  const call = api.wait(controller.signal);
  controller.abort(reason);
  expect(await rejection(call)).toBe(reason);
  await until(() => service.events[1]?.name === 'AbortError');
});

test('a signal works at any depth of an argument, and is refused in a result', async () => {
  let seen;
  const { api } = serve({ wait: ({ inner }) => new Promise(() => (seen = inner.stop)), echo: (value) => value });
  const controller = new AbortController();
  const argument = { inner: { stop: controller.signal } };
  expect((await failure(api.echo(argument))).path).toBe('.value.inner.stop');
  const waiting = rejection(api.wait(argument));
  await until(() => seen);
  controller.abort('enough');
  expect(await waiting).toBe('enough');
  await until(() => seen.reason === 'enough');
  expect(await rejection(api.wait(argument))).toBe('enough');
});

test('a signal passes through an end that forwards the call', async () => {
  const inner = serve();
  const controller = new AbortController();
  const call = rejection(serve({ wait: (signal) => inner.api.wait(signal) }).api.wait(controller.signal));
  await until(() => inner.service.events.length === 1);
  controller.abort('far');
  expect(await call).toBe('far');
  await until(() => inner.service.events[1] === 'far');
});
