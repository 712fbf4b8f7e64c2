import { once } from 'node:events';
import { createServer } from 'node:http';
import { Socket } from 'node:net';
import { inspect } from 'node:util';
import axios from 'axios';
import createError from 'http-errors';
import mongoose from 'mongoose';
import { DataTypes, Sequelize } from 'sequelize';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { z as z3 } from 'zod3';
import { Codec, channelPair, clone, decode, defineClass, encode, t } from '../../src/index.ts';
import { rpc } from '../../src/rpc/index.ts';
import { failure, range } from '../support/codecs.ts';
import { everyCopy } from './support.ts';

const errorWith = (fields, Class = Error) => Object.assign(new Class('no'), fields);
const all = (value) => inspect(value, { depth: 20, showHidden: true, customInspect: false });
const rejection = (promise) => promise.then(expect.unreachable, (error) => error);
const retry = () => {};

async function failedRequest() {
  const server = createServer((_, response) => {
    response.writeHead(403, { 'content-type': 'application/json', 'set-cookie': 'sid=hunter2' }).end('{"why":"quota"}');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as { port: number }).port}/a?api_key=hunter2&page=2`;
  const headers = { Authorization: 'Bearer hunter2', 'X-Api-Key': 'hunter2', Cookie: 'a=hunter2', 'X-Trace': '7' };
  const options = { headers, auth: { username: 'ann', password: 'hunter2' }, proxy: false as const };
  const error = await rejection(axios.post(url, { user: 'ann', password: 'hunter2' }, options));
  server.close().closeAllConnections();
  return error;
}

const database = new Sequelize({ dialect: 'postgres', dialectModule: {} });
const Row = database.define('row', { email: { type: DataTypes.STRING, validate: { isEmail: true } } });
const User = mongoose.model('User', new mongoose.Schema({ password: { type: String, required: true }, age: Number }));
const real = {
  axios: await failedRequest(),
  sequelize: await rejection(Row.build({ email: 'x' }).validate()),
  mongoose: await rejection(new User({ age: 'old' }).validate()),
};

describe.each(everyCopy)('$name', ({ name, trip }) => {
  test('the errors of validators keep their issues', () => {
    for (const schema of [z.object({ password: z.string() }), z3.object({ password: z3.string() })]) {
      const { error } = schema.safeParse({});
      expect(trip(error)).toMatchObject({ name: 'ZodError', message: error?.message, issues: error?.issues });
    }
  });

  test('the errors of ORMs keep what was wrong', () => {
    expect(trip(real.sequelize).errors).toMatchObject([{ path: 'email', validatorKey: 'isEmail', value: 'x' }]);
    const { errors } = trip(real.mongoose);
    expect([errors.password.kind, errors.age.name, errors.age.value]).toEqual(['required', 'CastError', 'old']);
  });

  test("an HTTP client's error keeps the answer, and loses the credentials", () => {
    const back = trip(real.axios);
    expect(back).toMatchObject({ code: 'ERR_BAD_REQUEST', status: 403, response: { data: { why: 'quota' } } });
    expect(back.config.url).toMatch(/api_key=REDACTED&page=2$/);
    expect(back.config.headers['X-Trace']).toBe('7');
    expect(all(back)).not.toMatch(/hunter2|Basic /);
    expect(real.axios.config.auth.password).toBe('hunter2');
  });

  test('data on the prototype, or behind its getters, arrives', () => {
    class Refused extends Error {
      #status = 403;
      get status() {
        return this.#status;
      }
      get broken() {
        throw new Error('never mind');
      }
    }
    expect(trip(createError(404))).toMatchObject({ name: 'NotFoundError', status: 404, expose: true });
    expect({ status: trip(new Refused()).status }).toEqual({ status: 403 });
  });

  test('what cannot travel is left out, at any depth', () => {
    const error = errorWith({
      retry,
      tag: Symbol('own'),
      socket: new Socket(),
      list: [1, retry, 3],
      holes: Object.assign([], { 5: 1, 7: retry }),
      map: new Map<unknown, unknown>([
        ['a', 1],
        ['b', retry],
        [retry, 2],
      ]),
      set: new Set([1, Promise.resolve()]),
      nested: {
        when: new Date(5),
        get broken() {
          throw new Error('never mind');
        },
      },
    });
    Object.defineProperty(error, 'broken', { enumerable: true, get: () => error.nested.broken });
    expect({ ...trip(error) }).toEqual({
      list: [1, undefined, 3],
      holes: Object.assign(new Array(8), { 5: 1 }),
      map: new Map([['a', 1]]),
      set: new Set([1]),
      nested: { when: new Date(5) },
    });
  });

  test('an error that can travel whole is not touched, and shares its members with the message', () => {
    const form = { password: 'typed', url: 'https://a:b@c/' };
    const back = trip([errorWith({ form }), form]);
    expect(back[0].form).toBe(back[1]);
    expect(back[1]).toEqual(form);
  });

  test.each([
    ['a field', { password: 'hunter2', options: { clientSecret: 'hunter2', accessToken: 'hunter2' } }],
    ['a URL', { href: 'postgres://ann:hunter2@db/x', url: new URL('https://a/?token=hunter2') }],
    ['a query', { params: { key: 'hunter2' }, search: new URLSearchParams('sig=hunter2') }],
    ['headers', { sent: new Headers({ 'x-auth': 'hunter2' }), rawHeaders: ['Cookie', 'hunter2'] }],
    ['the bytes of a body', { body: Buffer.from('{"password":"hunter2"}') }],
    ['an environment', { options: { env: { STRIPE_KEY: 'hunter2' } } }],
    ['a Map', { settings: new Map([['Authorization', 'hunter2']]) }],
    ['text', { head: 'GET / HTTP/1.1\r\nAuthorization: hunter2\r\n', pem: '-----BEGIN PRIVATE KEY-----hunter2' }],
    ['a cause that could travel whole', { cause: errorWith({ password: 'hunter2' }) }],
    ['a cause of some class', { cause: errorWith({ password: 'hunter2' }, class Denied extends Error {}) }],
  ])('an error that loses a member also loses the credentials in %s', (_, fields) => {
    const back = trip(errorWith({ retry, code: 'E_NO', ...fields }));
    expect(back.code).toBe('E_NO');
    expect(all(back)).not.toMatch(/hunter2|68 75 6e 74/);
  });

  test('bytes with no credentials in them stay', () => {
    const body = Uint8Array.of(0, 255, 61, 34);
    expect(trip(errorWith({ retry, body })).body).toEqual(body);
  });

  test.skipIf(name === 'clone')('an error that holds Headers or process.env loses its credentials', () => {
    const headers = new Headers({ authorization: 'hunter2', 'set-cookie': 'hunter2', 'retry-after': '5' });
    const back = trip(errorWith({ config: { headers, body: 'password=hunter2' } }));
    expect([[...back.config.headers], back.config.body]).toEqual([[['retry-after', '5']], 'password=REDACTED']);
    vi.stubEnv('SHOP_SECRET', 'hunter2');
    vi.stubEnv('SHOP_NAME', 'tea');
    const { env } = trip(errorWith({ env: process.env }));
    vi.unstubAllEnvs();
    expect([env.SHOP_SECRET, env.SHOP_NAME]).toEqual([undefined, 'tea']);
  });

  test('so does what is not enumerable, in any error', () => {
    const error = Object.defineProperty(new Error('no'), 'options', { value: { method: 'GET', password: 'hunter2' } });
    expect(trip(error).options).toEqual({ method: 'GET' });
  });

  test('a response that is no data keeps its status', () => {
    const back = trip(errorWith({ response: new Response('', { status: 418 }) }));
    expect(back.response).toMatchObject({ status: 418, ok: false });
  });

  test('cycles survive pruning, and without references they are cut', () => {
    const job: Record<string, unknown> = { id: 1, retry };
    job.error = errorWith({ job });
    job.self = job;
    const back = trip(job.error);
    expect([back.job.self === back.job, back.job.error === back]).toEqual([true, true]);
    delete job.retry;
    expect(trip(job.error, [], { references: false }).job).toEqual({ id: 1 });
  });

  test('an error of a defined class keeps its class and its declared fields', () => {
    class Denied extends Error {}
    const types = [defineClass(Denied, { name: 'Denied' })];
    const back = trip(errorWith({ retry, id: 4, password: 'x' }, Denied), types);
    expect([back instanceof Denied, { ...back }]).toEqual([true, { id: 4 }]);
    const declared = [defineClass(Denied, { name: 'Denied', fields: { token: t.string(), more: t.any() } })];
    const typed = trip(errorWith({ token: 'asked for', more: { retry, id: 4 } }, Denied), declared);
    expect({ ...typed }).toEqual({ token: 'asked for', more: { id: 4 } });
  });

  test('an error of a defined class loses its credentials in every part', () => {
    class Denied extends Error {}
    const error = Object.assign(new Denied('at postgres://ann:hunter2@db'), { retry, withCredentials: true });
    const back = trip(error, [defineClass(Denied, { name: 'Denied' })]);
    expect([back.message, back.withCredentials]).toEqual(['at postgres://REDACTED@db', true]);
  });

  test('a definition decides about data that is not enumerable', () => {
    class Denied extends Error {}
    const error = Object.defineProperty(new Denied('no'), 'detail', { value: 1 });
    const detailWith = (options) => trip(error, [defineClass(Denied, { name: 'Denied', ...options })]).detail;
    expect([{}, { fields: {} }, { transient: { detail: () => 2 } }].map(detailWith)).toEqual([1, undefined, 2]);
  });

  test('getters that make objects without end give LIMIT', () => {
    const endless = () => ({
      get next() {
        return endless();
      },
    });
    expect(failure(() => trip(errorWith(endless()), [], { limits: { maxObjects: 50 } })).code).toBe('LIMIT');
  });

  test('only an error may lose a function', () => {
    const shared = { retry };
    const message = { error: errorWith({ shared }), shared };
    expect(failure(() => trip(message))).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '.shared.retry' });
  });

  test.skipIf(name === 'clone')('instances with no definition become plain, as far as is useful', () => {
    class Link {
      _internal = 1;
      constructor(public next) {}
    }
    const money = new (class Money {
      toJSON = () => '5 EUR';
    })();
    const chain = range(100).reduce((next) => new Link(next), null);
    expect({ ...trip(errorWith({ money, chain })) }).toEqual({
      money: '5 EUR',
      chain: { next: { next: { next: {} } } },
    });
  });
});

test('what is internal, transient or a constant of the class stays behind', () => {
  class Denied extends Error {}
  Object.defineProperty(Denied.prototype, 'CODES', { value: 3 });
  const error = Object.defineProperties(new Denied('no'), { _state: { value: 1 }, cache: { value: 'stale' } });
  expect({ ...decode<Error>(encode(error)) }).toEqual({ cache: 'stale' });
  const codec = new Codec({ types: [defineClass(Denied, { name: 'Denied', transient: { cache: () => '' } })] });
  expect(Buffer.from(codec.encode(error)).includes('stale')).toBe(false);
});

test('only so many instances become plain', () => {
  class Row {
    id = 1;
  }
  const { rows } = decode<{ rows: unknown[] }>(encode(errorWith({ rows: range(10_005, () => new Row()) })));
  expect([rows.length, rows.filter(Boolean).length]).toEqual([10_005, 10_000]);
});

test('a long chain of causes takes no deep stack', () => {
  const chain = range(5000).reduce((cause) => new Error('no', { cause }), errorWith({ retry, last: true }));
  let back = decode<Error>(encode(chain));
  while (back.cause) back = back.cause as Error;
  expect({ ...back }).toEqual({ last: true });
});

test('clone keeps the class of an error, and leaves its hidden data hidden', () => {
  const { error } = z.string().safeParse(1);
  const copy = clone(error) as z.ZodError;
  expect([copy instanceof z.ZodError, Object.keys(copy)]).toEqual([true, Object.keys(error as Error)]);
  expect(copy.flatten()).toEqual(error?.flatten());
});

test('a caller gets the code and the status, and no credentials', async () => {
  const [near, far] = channelPair({ codec: new Codec() });
  rpc(far, { expose: { get: () => Promise.reject(real.axios) } });
  const caught = await rejection(rpc<{ get(): void }>(near).get());
  expect(caught).toMatchObject({ code: 'ERR_BAD_REQUEST', status: 403, remote: true });
  expect(all(caught)).not.toContain('hunter2');
  await near.close();
});
