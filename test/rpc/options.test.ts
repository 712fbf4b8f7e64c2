import { expect, test } from 'vitest';
import { rpc } from '../../src/rpc/index.ts';
import { drain, failure } from '../support/channels.ts';
import { Service } from './service.ts';
import { portPair, rejection, serve, untilError } from './support.ts';

test('methods lists the only ones that can be called', async () => {
  const { api } = serve(new Service(), { serving: { methods: ['add'] } });
  expect(await api.add(1, 2)).toBe(3);
  expect((await failure(api.echo(1))).code).toBe('UNKNOWN_METHOD');
  expect((await failure(api.steps(1, () => {}))).code).toBe('UNKNOWN_METHOD');
});

test('mapError replaces what methods and streams throw, unless it returns nothing', async () => {
  const service = {
    now: (error) => Service.prototype.raise(error),
    later: async (error) => service.now(error),
    async *stream(error) {
      yield 1;
      throw error;
    },
  };
  const mapError = (error, method) => (error === 'public' ? undefined : `${method} failed`);
  const { api } = serve(service, { serving: { mapError } });
  expect(await rejection(api.now('secret'))).toBe('now failed');
  expect(await rejection(api.later('secret'))).toBe('later failed');
  expect(await untilError(api.stream('secret'))).toEqual({ items: [1], error: 'stream failed' });
  expect(await rejection(api.now('public'))).toBe('public');
});

test('a mapError that throws lets nothing out', async () => {
  const { api } = serve(new Service(), { serving: { mapError: (error) => Service.prototype.raise(error) } });
  const error = await failure(api.raise(new Error('secret')));
  expect(error.code).toBe('HOOK_FAILED');
  expect(`${error.stack}${error.cause}`).not.toContain('secret');
});

test('an error keeps its code and status, whatever else it holds', async () => {
  class HttpError extends Error {
    code = 'E_UPSTREAM';
    request = { retry() {}, socket: new (class Socket {})() };
  }
  HttpError.prototype.status = 502;
  const { api } = serve({ get: () => Promise.reject(new HttpError('bad gateway')) });
  const { message, code, status } = await rejection(api.get());
  expect([message, code, status]).toEqual(['bad gateway', 'E_UPSTREAM', 502]);
});

test("a remote error's stack shows the handler, and then the functions that awaited the call", async () => {
  const { api } = serve();
  async function inner() {
    await api.exceedQuota();
  }
  async function outer() {
    await inner();
  }
  expect((await rejection(outer())).stack).toMatch(/at Service\.exceedQuota .*at (async )?inner .*at (async )?outer /s);
});

test('transfer moves the buffers of the listed methods, at the end that asks for it', async () => {
  const [kept, moved, item] = [1, 2, 3].map((n) => new Uint8Array(2 ** 20).fill(n));
  const service = {
    keep: () => kept,
    move: () => moved,
    async *items() {
      yield item;
    },
  };
  const { api } = serve(service, { calling: { transfer: ['keep'] }, serving: { transfer: ['move', 'items'] } });
  const [given, lent] = [new Uint8Array(2 ** 20), new Uint8Array(2 ** 20)];
  await api.move(lent);
  const results = [await api.keep(given), ...(await drain(api.items()))];
  expect(results.map((bytes) => bytes.at(-1))).toEqual([1, 3]);
  expect([given, lent, kept, moved, item].map(({ length }) => length > 0)).toEqual([false, true, true, false, false]);
});

test.each([{ methods: 'add' }, { methods: ['ad'] }, { mapError: true }, { transfer: 'add' }])(
  '%j is BAD_OPTION',
  (options) => {
    expect(() => rpc(portPair().near, { expose: new Service(), ...options })).toThrow(
      expect.objectContaining({ code: 'BAD_OPTION' }),
    );
  },
);
