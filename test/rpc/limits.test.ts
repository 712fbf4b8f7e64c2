import { expect, test } from 'vitest';
import { deferred } from '../../src/channel/promises.ts';
import { rpc } from '../../src/rpc/index.ts';
import { failure, plateau, range, until } from '../support/channels.ts';
import { portPair, rejection, serve } from './support.ts';

function gated() {
  const gate = deferred();
  return {
    open: gate.resolve,
    running: 0,
    most: 0,
    async run(value) {
      this.most = Math.max(this.most, ++this.running);
      await gate.promise;
      this.running--;
      return value;
    },
  };
}

test('10,000 calls run at once by default, and the next is LIMIT if none ends', async () => {
  const { api, service } = serve(gated());
  const calls = range(10_000).map((i) => api.run(i));
  expect(await failure(api.run())).toMatchObject({ code: 'LIMIT', message: expect.stringContaining('maxCalls') });
  service.open();
  expect(await Promise.all(calls)).toEqual(range(10_000));
  expect([service.most, await api.run('again')]).toEqual([10_000, 'again']);
});

test('calls beyond maxCalls wait for a place while others are ending', async () => {
  const { api, service } = serve(gated(), { serving: { maxCalls: 3 } });
  const calls = range(200).map((i) => api.run(i));
  while (service.running < 3) await new Promise(setImmediate);
  service.open();
  expect(await Promise.all(calls)).toEqual(range(200));
  expect(service.most).toBe(3);
});

test('a cancelled call keeps its place until its handler ends', async () => {
  const { api, service } = serve(gated(), { serving: { maxCalls: 1 } });
  const controller = new AbortController();
  const call = rejection(api.run(controller.signal));
  controller.abort();
  await call;
  expect((await failure(api.run())).code).toBe('LIMIT');
  expect(service.most).toBe(1);
});

test('an open stream holds a place', async () => {
  const { api, service } = serve(undefined, { serving: { maxCalls: 1 } });
  for await (const _ of api.count()) {
    expect((await failure(api.echo(1))).code).toBe('LIMIT');
    break;
  }
  await until(() => service.events[0] === 'ended');
  expect(await api.echo(1)).toBe(1);
});

test('a close reaches an end at which a call is waiting for a place', async () => {
  const { api, service, near } = serve(undefined, { serving: { maxCalls: 1 } });
  const { signal } = new AbortController();
  const calls = [api.wait(signal), api.wait(signal)].map(failure);
  await near.close();
  expect((await calls[0]).code).toBe('CLOSED');
  await calls[1];
  await until(() => service.events[1]?.code === 'CLOSED');
});

test('a caller that reads no answers is served no further', async () => {
  const { near, far } = portPair();
  let served = 0;
  rpc(far, { expose: { large: () => new Uint8Array(2 ** 20).fill(++served) } });
  near.send({ rpc: 1 });
  for (let call = 1; call <= 300; call++) near.send({ call, method: 'large', args: [] });
  await until(() => served > 0);
  expect(await plateau(() => served)).toBeLessThan(100);
  near.onMessage(() => {});
  await until(() => served === 300);
});

test('two ends that flood each other with large answers both finish', async () => {
  const service = { large: () => new Uint8Array(2 ** 20) };
  const { api, back } = serve(service, { calling: { expose: service } });
  const lengths = range(120).map(async (i) => (await (i % 2 ? api : back).large()).length);
  expect(new Set(await Promise.all(lengths))).toEqual(new Set([2 ** 20]));
});

test('a call takes 10,000 arguments, and no more', async () => {
  const { api } = serve({ count: (...args) => args.length });
  expect(await api.count(...range(10_000))).toBe(10_000);
  expect((await failure(api.count(...range(10_001)))).code).toBe('LIMIT');
});
