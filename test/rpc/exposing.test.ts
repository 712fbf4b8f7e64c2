import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { rpc } from '../../src/rpc/index.ts';
import { failure } from '../support/channels.ts';
import { failure as thrown } from '../support/codecs.ts';
import * as module from './fixtures/module.ts';
import { portPair, serve } from './support.ts';

class Base {
  inherited() {
    return 'base';
  }

  hidden() {}
}

class Account extends Base {
  #balance = 5;
  hidden = 'a field that hides a method';
  gettersRun = 0;
  nested = { method() {} };
  arrow = () => 'own';

  balance() {
    return this.#balance;
  }

  get computed() {
    this.gettersRun++;
    return () => {};
  }

  static make() {}
}

const NEVER = [...Object.getOwnPropertyNames(Object.prototype), 'prototype', 'call', 'apply', ''];

describe('what can be called', () => {
  test("own functions, and the methods of the object's classes", async () => {
    const { api } = serve(new Account());
    expect(await Promise.all([api.arrow(), api.balance(), api.inherited()])).toEqual(['own', 5, 'base']);
  });

  test.each([
    ['an instance', new Account()],
    ['an object literal', {}],
    ['an object of another realm', runInNewContext('new (class {})()')],
    ['an object with no prototype', Object.create(null)],
  ])('nothing of Object.prototype on %s', async (_, service) => {
    const { api } = serve(service);
    for (const name of NEVER) expect((await failure(api[name]())).code, name).toBe('UNKNOWN_METHOD');
  });

  test('no field, getter, static method or nested function', async () => {
    const { api, service } = serve(new Account());
    for (const name of ['hidden', 'computed', 'make', 'nested', 'nested.method', '#balance']) {
      expect((await failure(api[name]())).code, name).toBe('UNKNOWN_METHOD');
    }
    expect(service.gettersRun).toBe(0);
  });

  test('no getter of an object literal, frozen or not', async () => {
    const make = () => ({
      get computed() {
        return () => 1;
      },
    });
    for (const service of [make(), Object.freeze(make())]) {
      expect((await failure(serve(service).api.computed())).code).toBe('UNKNOWN_METHOD');
    }
  });

  test('an own toString, but not an own constructor', async () => {
    const { api } = serve({ toString: () => 'mine', constructor: () => 'mine' });
    expect(await api.toString()).toBe('mine');
    expect((await failure(api.constructor())).code).toBe('UNKNOWN_METHOD');
  });

  test("a module's exports, also when it is bundled", async () => {
    const contents = "import * as module from './fixtures/module.ts'; globalThis.result = module;";
    const { outputFiles } = buildSync({
      stdin: { contents, resolveDir: import.meta.dirname },
      bundle: true,
      write: false,
    });
    const bundled = runInNewContext(`${outputFiles[0].text}; result`);
    for (const service of [module, bundled]) expect(await serve(service).api.double(4)).toBe(8);
  });

  test('a method that is added or removed later', async () => {
    const { api, service } = serve({});
    service.late = () => 'here';
    expect(await api.late()).toBe('here');
    delete service.late;
    expect((await failure(api.late())).message).toBe('Cannot call "late": the other end has no such method');
  });

  test('nothing, at an end that exposes nothing', async () => {
    expect((await failure(serve().back.add(1, 2))).message).toContain('exposes nothing');
  });
});

describe('the proxy', () => {
  test('can be returned from an async function and logged without a call', async () => {
    const { api, near } = serve();
    expect((await (async () => api)()) === api).toBe(true);
    const shown = [inspect(api), inspect({ api }, { showProxy: true }), `${api}`, JSON.stringify({ api })];
    expect(shown.slice(2)).toEqual(['[cablegram rpc]', '{"api":"[cablegram rpc]"}']);
    expect({ ...api }).toEqual({});
    expect(near.sent).toBe(0);
  });

  test('gives methods that work on their own, and real promises', async () => {
    const { api } = serve();
    const { add } = api;
    expect(add).toBe(api.add);
    expect(add(1, 2)).toBeInstanceOf(Promise);
    expect(await add(1, 2).finally(() => {})).toBe(3);
  });

  test('starts calls at once and in order, with the arguments as they were', async () => {
    const seen = [];
    const { api } = serve({ note: async (list) => void seen.push(list) });
    const list = [1];
    api.note(list);
    list.push(2);
    await api.note(list);
    expect(seen).toEqual([[1], [1, 2]]);
  });

  test('lets a handler call back while it is being called', async () => {
    const down = (other) => async (n) => (n === 0 ? 0 : 1 + (await other().down(n - 1)));
    const { api, back } = serve({ down: down(() => back) }, { calling: { expose: { down: down(() => api) } } });
    expect(await api.down(100)).toBe(100);
  });
});

describe('mistakes', () => {
  test.each([
    { expose: 5 },
    { expose: null },
    { expose: Account },
    { expose: Promise.resolve({}) },
    { timeout: 0 },
    { timeout: '5' },
    { timeout: Number.NaN },
    { maxCalls: -1 },
    { timeOut: 5 },
  ])('%o is BAD_OPTION, and leaves the channel free', (options) => {
    const { near } = portPair();
    expect(thrown(() => rpc(near, options)).code).toBe('BAD_OPTION');
    rpc(near);
  });

  test('a promise of a channel, and a channel that has a reader', async () => {
    const { near } = serve();
    expect(thrown(() => rpc(Promise.resolve(near))).message).toContain('await');
    expect(thrown(() => rpc(near)).code).toBe('BAD_OPTION');
    expect((await failure(near.receive())).code).toBe('BAD_OPTION');
  });
});
