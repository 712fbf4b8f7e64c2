import { describe, expect, test } from 'vitest';
import { CablegramError, defineClass, t } from '../../src/index.ts';
import { rpc } from '../../src/rpc/index.ts';
import { failure, range, sleep, until } from '../support/channels.ts';
import { makeCodec, Secret, SecretType, Service } from './service.ts';
import { portPair, rejection, serve } from './support.ts';

const knowing = { codec: makeCodec(SecretType) };

describe('what a handler throws', () => {
  test.each(['text', 0, null, undefined, { code: 5 }])('arrives as it is: %o', async (value) => {
    expect(await rejection(serve().api.raise(value))).toStrictEqual(value);
  });

  test('an error of an undefined class arrives as its nearest known class', async () => {
    class OddError extends TypeError {
      name = 'OddError';
      hint = 'none';
    }
    const error = await rejection(serve({ run: () => Promise.reject(new OddError('odd')) }).api.run());
    expect(Object.getPrototypeOf(error)).toBe(TypeError.prototype);
    expect(error).toMatchObject({ name: 'OddError', message: 'odd', hint: 'none', remote: true });
  });

  test("the other end's own CLOSED can be told from ours", async () => {
    const { api, near } = serve();
    expect(await failure(api.raise(new CablegramError('CLOSED', 'x')))).toMatchObject({ code: 'CLOSED', remote: true });
    await near.close();
    expect((await failure(api.add(1, 2))).remote).toBeUndefined();
  });

  test('a thrown value that cannot be sent is quoted', async () => {
    const { api } = serve({ run: () => Promise.reject({ retry() {}, message: 'No\x1b disk' }) });
    const error = await failure(api.run());
    expect(error).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '.value.retry', remote: true });
    expect(error.message).toMatch(/threw "No\\+u001b disk"/);
  });

  test('an error that cannot be read here still rejects', async () => {
    const { api } = serve({ run: () => Promise.reject(new Error('x', { cause: new Secret() })) }, { far: knowing });
    expect((await failure(api.run())).code).toBe('UNKNOWN_CLASS');
  });

  test('a result whose getter throws rejects', async () => {
    const result = (key) => Object.defineProperty({}, key, { get: () => JSON.parse('{'), enumerable: true });
    const { api } = serve({ result });
    expect(await rejection(api.result('then'))).toBeInstanceOf(SyntaxError);
    expect((await failure(api.result('size'))).code).toBe('HOOK_FAILED');
  });
});

describe('values that do not arrive', () => {
  test('the error gives the path, and says which end refused', async () => {
    const { api } = serve(undefined, { near: knowing });
    const here = await failure(api.add(1, { when: Promise.resolve() }));
    expect([here.path, here.remote]).toEqual(['.args[1].when', undefined]);
    const there = await failure(api.echo([new Secret()]));
    expect(there.remote).toBe(true);
    expect(there.message).toMatch(/arguments of "echo".*test\.Secret/);
  });

  test.each(['before', 'after'])('messages over a limit, %s the ends have met', async (when) => {
    const limits = { maxBytes: 1000 };
    const { api } = serve(
      { size: (text) => text.length, make: (n) => 'x'.repeat(n) },
      { near: { limits }, far: { limits } },
    );
    if (when === 'after') await api.size('');
    const calls = [api.size('x'.repeat(2000)), api.make(2000), api.size('x'.repeat(900)), api.make(2)];
    expect(await Promise.all(calls.map((call) => call.catch((error) => error.code)))).toEqual([
      'LIMIT',
      'LIMIT',
      900,
      'xx',
    ]);
  });

  test('the right calls fail among thousands, also when no explanation fits the limit', async () => {
    const { api } = serve(undefined, { near: { ...knowing, limits: { maxBytes: 64 } } });
    const calls = range(5000).map((i) => api.echo(i % 7 === 0 ? new Secret() : i).catch((error) => error.code));
    expect(await Promise.all(calls)).toEqual(range(5000).map((i) => (i % 7 === 0 ? 'UNKNOWN_CLASS' : i)));
  });

  test('each of thousands of unreadable results fails with its own error', async () => {
    const give = (i) => (i % 3 === 0 ? i : new Secret());
    const { api } = serve({ give }, { far: knowing });
    const calls = range(6000).map((i) => api.give(i).catch((error) => error.code));
    expect(await Promise.all(calls)).toEqual(range(6000).map((i) => (i % 3 === 0 ? i : 'UNKNOWN_CLASS')));
  });

  test('a call made by a hook, while another is being written, is kept apart from it', async () => {
    class Chatty {}
    let inner;
    const save = () => {
      inner ??= api.add(1, 2);
      return {};
    };
    const { api } = serve(undefined, { near: { codec: makeCodec(defineClass(Chatty, { name: 'Chatty', save })) } });
    await api.add(0, 0);
    expect((await failure(api.echo(new Chatty()))).code).toBe('UNKNOWN_CLASS');
    expect(await inner).toBe(3);
  });

  test('messages sent before rpc took over do not shift the count', async () => {
    const { near, far } = portPair(knowing);
    for (const i of range(3000)) near.send(i);
    for (const _ of range(2000)) await far.receive();
    rpc(far, { expose: new Service() });
    const api = rpc(near);
    await Promise.all(range(3000).map((i) => api.echo(i)));
    expect((await failure(api.echo(new Secret()))).code).toBe('UNKNOWN_CLASS');
  });

  test('a channel whose `as` refuses calls ends, and says why', async () => {
    const { api, far } = serve(undefined, { far: { as: t.string() } });
    expect((await failure(api.add(1, 2))).code).toBe('CLOSED');
    expect((await far.closed).cause.code).toBe('TYPE_MISMATCH');
  });
});

describe('timeout', () => {
  test("gives TIMEOUT, aborts the handler's signal, and harms no other call", async () => {
    const { api, service } = serve(undefined, { calling: { timeout: 500 } });
    const error = await failure(api.wait(new AbortController().signal));
    expect([error.code, error.message]).toEqual(['TIMEOUT', '"wait" gave no answer within 500 ms']);
    await until(() => service.events[1]?.code === 'TIMEOUT');
    expect(await api.add(1, 2)).toBe(3);
  });

  test('an answer that comes too late is dropped', async () => {
    const { near, far } = portPair();
    const api = rpc(near, { timeout: 10 });
    expect((await failure(api.slow())).code).toBe('TIMEOUT');
    far.send({ return: 1, value: 'late' });
    await far.close();
    expect(await near.closed).toBeUndefined();
  });

  test.each([Infinity, 2 ** 31])('of %d never comes', async (timeout) => {
    expect(await serve({ slow: () => sleep(20, 'done') }, { calling: { timeout } }).api.slow()).toBe('done');
  });
});

describe('the end of the channel', () => {
  test('is the cause of CLOSED, for waiting calls and later ones', async () => {
    const { api, near } = serve();
    const waiting = api.never();
    near.abort('enough');
    for (const error of [await failure(waiting), await failure(api.add(1, 2))]) {
      expect(error).toMatchObject({ code: 'CLOSED', cause: await near.closed });
    }
  });

  test('is no unhandled rejection for calls that nobody awaits', async () => {
    const { api, far, near } = serve();
    const before = api.never();
    await api.add(1, 2);
    far.abort();
    await near.closed;
    const after = api.never();
    // The test runner fails the file on an unhandled rejection.
    await sleep(20);
    for (const call of [before, after]) expect((await failure(call)).code).toBe('CLOSED');
  });

  test('calls made just before a close still run', async () => {
    const seen = [];
    const { api, near, far } = serve({ log: (line) => void seen.push(line) });
    for (const i of range(100)) api.log(i);
    await near.close();
    await far.closed;
    expect(seen).toEqual(range(100));
  });

  test('an answer sent just before a close arrives', async () => {
    const quit = () => {
      queueMicrotask(() => far.close());
      return 'bye';
    };
    const { api, far } = serve({ quit });
    expect(await api.quit()).toBe('bye');
  });

  test('rpc on a closed channel rejects its calls', async () => {
    const { near } = portPair();
    await near.close();
    expect((await failure(rpc(near).add(1, 2))).code).toBe('CLOSED');
  });
});
