import * as v from 'valibot';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { deferred } from '../../src/channel/promises.ts';
import { t } from '../../src/index.ts';
import { byReference, withOptions } from '../../src/rpc/index.ts';
import { drain, failure } from '../support/channels.ts';
import { rejection, serve } from './support.ts';

function checking(schemas, serving = {}) {
  const move = vi.fn((...args) => args);
  return {
    move,
    api: serve({ move, free: (value) => value }, { serving: { input: { move: schemas }, ...serving } }).api,
  };
}

test.each([
  ['t', t.string(), t.object({ to: t.array(t.int()) })],
  ['zod', z.string(), z.object({ to: z.array(z.int()) })],
  ['valibot', v.string(), v.object({ to: v.array(v.number()) })],
  ['an async validator', z.string().refine(async () => true), v.objectAsync({ to: v.array(v.number()) })],
])('%s lets fitting arguments in, and refuses others with their path', async (_, ...schemas) => {
  const { api, move } = checking(schemas);
  const refusals = [api.move('rook', { to: [1, 'b'] }), api.move(), api.move('rook', { to: [] }, 'more')];
  expect(await Promise.all(refusals.map(failure))).toMatchObject(
    ['.args[1].to[1]', '.args[0]', '.args[2]'].map((path) => ({ code: 'TYPE_MISMATCH', path, remote: true })),
  );
  expect(move).not.toHaveBeenCalled();
  expect(await api.move('rook', { to: [1, 2] })).toEqual(['rook', { to: [1, 2] }]);
  expect(await api.free(5)).toBe(5);
});

test('the method gets what a validator gives, and fresh defaults', async () => {
  const { api, move } = checking([z.coerce.number(), t.array(t.int(), { default: [1] }), z.string().optional()]);
  expect([await api.move('5'), await api.move('6')]).toEqual([
    [5, [1]],
    [6, [1]],
  ]);
  expect(move.mock.calls[0][1]).not.toBe(move.mock.calls[1][1]);
});

test('middleware sees the refusal, and mapError does not hide it', async () => {
  const seen = [];
  const middleware = [(_, next) => next().catch((error) => Promise.reject(seen[seen.push(error) - 1]))];
  const { api } = checking([t.int()], { middleware, mapError: () => 'hidden' });
  expect((await failure(api.move('a'))).message).toMatch(/"move": expected .* \(at \.args\[0\]\)/);
  expect(seen).toMatchObject([{ code: 'TYPE_MISMATCH' }]);
});

test('a validator that throws refuses the call', async () => {
  const { api, move } = checking([z.string().transform((text) => JSON.parse(text))]);
  await expect(api.move('{')).rejects.toThrow(SyntaxError);
  expect(move).not.toHaveBeenCalled();
});

test("streams, callbacks and a remote object's methods are checked too", async () => {
  const service = {
    async *rows(count, format) {
      yield format(count);
    },
    open: () => byReference({ seek: (to) => to }, { input: { seek: [t.int()] } }),
  };
  const { api } = serve(service, { serving: { input: { rows: [t.int(), z.instanceof(Function)] } } });
  expect(await drain(api.rows(1, String))).toEqual(['1']);
  expect((await failure(drain(api.rows(1, 'text')))).path).toBe('.args[1]');
  const file = await api.open();
  expect([await file.seek(1), (await failure(file.seek('a'))).code]).toEqual([1, 'TYPE_MISMATCH']);
});

test.each([[{ absent: [] }], [{ add: t.int() }], [{ add: [Number] }], [[t.int()]]])(
  'input: %o is BAD_OPTION',
  (input) => {
    expect(() => serve(undefined, { serving: { input } })).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  },
);

test('middleware that tries again has the arguments checked as they came', async () => {
  const middleware = [(_, next) => next().then(next)];
  const { api, move } = checking([z.number().transform((euros) => 100 * euros)], { middleware });
  await api.move(5);
  expect(move.mock.calls).toEqual([[500], [500]]);
});

test.each([
  ['a validator', (gate) => ({ input: { move: [z.any().refine(() => gate.then(() => true))] } })],
  ['middleware', (gate) => ({ middleware: [({ method }, next) => (method === 'move' ? gate.then(next) : next())] })],
])('a call that is given up while %s waits is not run, and its stubs are released', async (_, waitingFor) => {
  const [gate, disposed, controller] = [deferred(), deferred(), new AbortController()];
  const { api, move } = checking([t.any()], waitingFor(gate.promise));
  const listener = byReference({ [Symbol.dispose]: disposed.resolve });
  const moving = rejection(withOptions(api, { signal: controller.signal }).move(listener));
  controller.abort();
  await Promise.all([moving, api.free()]);
  gate.resolve();
  await disposed.promise;
  expect(move).not.toHaveBeenCalled();
});

test.each([
  [v.set(v.number()), new Set(['a'])],
  [v.map(v.any(), v.number()), new Map([[Object.create(null), 'a']])],
])("a refusal's path ends at a member that has no name", async (schema, to) => {
  const { api } = checking([v.object({ to: schema })]);
  expect(await failure(api.move({ to }))).toMatchObject({ code: 'TYPE_MISMATCH', path: '.args[0].to' });
});
