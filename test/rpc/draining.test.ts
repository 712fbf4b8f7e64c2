import { describe, expect, test } from 'vitest';
import { deferred } from '../../src/channel/promises.ts';
import { subchannel } from '../../src/index.ts';
import { endpoints } from '../../src/rpc/endpoint.ts';
import { byReference, callsInFlight, currentCall, rpc } from '../../src/rpc/index.ts';
import { drain, failure, range, sleep, until } from '../support/channels.ts';
import { startServer, tcp, ws } from '../transports/internal/network/kinds.ts';
import { Service } from './service.ts';
import { portPair, serve, tableEntries } from './support.ts';

function gated() {
  const gate = deferred();
  const service = Object.assign(new Service(), {
    open: () => byReference({ next: () => 1 }),
    slow: async (finish) => finish(await gate.promise),
    async *rows() {
      yield* await gate.promise;
    },
  });
  return { gate, service };
}

describe('close({ drain })', () => {
  test('refuses new calls, and lets running ones finish with their callbacks and streams', async () => {
    const { gate, service } = gated();
    const { api, far } = serve(service);
    const running = [api.slow((rows) => rows.length), drain(api.rows()), api.collect(service.rows())];
    const cursor = await api.open();
    const closing = far.close({ drain: Infinity, reason: 'Restarting' });
    const refusal = { code: 'CLOSED', remote: true, message: expect.stringContaining('did not run it') };
    expect(await Promise.all([api.add(1, 2), cursor.next()].map(failure))).toMatchObject([refusal, refusal]);
    gate.resolve(range(1000));
    expect(await Promise.all(running)).toEqual([1000, range(1000), range(1000)]);
    await closing;
    expect(await failure(api.add(1, 2))).toMatchObject({ code: 'CLOSED', reason: 'Restarting' });
  });

  test("waits for this end's own calls, which may use its listeners", async () => {
    const { gate, service } = gated();
    const { api, near } = serve(service);
    const running = api.slow(byReference((n) => n + 1));
    const closing = near.close({ drain: 60_000 });
    await sleep(10);
    gate.resolve(1);
    expect(await running).toBe(2);
    await closing;
  });

  test('waits for a call that an interceptor holds back, which is listed as in flight', async () => {
    const gate = deferred();
    const { api, near, far } = serve(undefined, { calling: { interceptors: [(_, next) => gate.promise.then(next)] } });
    const sum = api.add(1, 2);
    const closing = near.close({ drain: 60_000 });
    await new Promise(setImmediate);
    expect(callsInFlight(near)).toMatchObject([{ method: 'add', direction: 'outgoing' }]);
    gate.resolve();
    expect(await sum).toBe(3);
    await closing;
    expect(tableEntries(near, far)).toBe(0);
  });

  test('closes when its time is up, and aborts the handlers that are left', async () => {
    let signal;
    const { api, far } = serve({ hang: () => new Promise(() => (signal = currentCall().signal)) });
    const running = failure(api.hang());
    await until(() => signal);
    await far.close({ drain: 20, reason: 'Restarting' });
    expect(await running).toMatchObject({ code: 'CLOSED', reason: 'Restarting' });
    await until(() => signal.reason?.reason === 'Restarting');
  });

  test('does not wait when nothing runs, on a channel without calls, or once the other end has gone', async () => {
    await serve().far.close({ drain: Infinity });
    await portPair().near.close({ drain: Infinity });
    const { api, near, far } = serve();
    api.never();
    await api.add(1, 2);
    const closing = far.close({ drain: Infinity });
    await near.close();
    await closing;
  });

  test.each([tcp, ws])('on a server drains every client', async (kind) => {
    const { gate, service } = gated();
    const { server, port } = await startServer(kind, {}, (channel) => void rpc(channel, { expose: service }));
    const apis = await Promise.all(range(2).map(async () => rpc(await kind.connect(port))));
    const running = apis.map((api) => api.slow((n) => n + 1));
    for (const api of apis) await api.add(1, 2);
    const closing = server.close({ drain: 60_000 });
    for (const api of apis) expect((await failure(api.add(1, 2))).code).toBe('CLOSED');
    gate.resolve(1);
    expect(await Promise.all(running)).toEqual([2, 2]);
    await closing;
  });

  test.each(['the subchannel', 'its first channel'])('of %s lets the calls on a subchannel finish', async (which) => {
    const { gate, service } = gated();
    const { near, far } = portPair();
    const [calling, serving] = [near, far].map((channel) => subchannel(channel, 'calls'));
    rpc(serving, { expose: service });
    const api = rpc(calling);
    const running = [api.slow((rows) => rows.length), drain(api.rows()), api.collect(service.rows())];
    const cursor = await api.open();
    const closing = (which === 'the subchannel' ? serving : far).close({ drain: Infinity });
    expect(await failure(cursor.next())).toMatchObject({ code: 'CLOSED', remote: true });
    gate.resolve(range(1000));
    expect(await Promise.all(running)).toEqual([1000, range(1000), range(1000)]);
    await closing;
    expect([await calling.closed, await serving.closed]).toEqual([undefined, undefined]);
  });

  test('takes only a time', async () => {
    expect((await failure(serve().far.close({ drain: true }))).code).toBe('BAD_OPTION');
  });
});

test('callsInFlight lists the calls at both ends, oldest first', async () => {
  const { api, near, far } = serve();
  const controller = new AbortController();
  api.never(controller.signal).catch(() => {});
  await api.add(1, 2);
  await sleep(30);
  await api.count()[Symbol.asyncIterator]().next();
  for (const [channel, direction] of [
    [near, 'outgoing'],
    [far, 'incoming'],
  ]) {
    const calls = callsInFlight(channel);
    expect(calls).toMatchObject([
      { method: 'never', direction, streams: false, cancelled: false },
      { method: 'count', direction, streams: true },
    ]);
    expect(calls[0].age - calls[1].age).toBeGreaterThan(20);
  }
  controller.abort();
  await api.add(1, 2);
  expect([callsInFlight(near).length, callsInFlight(far)[0].cancelled]).toEqual([1, true]);
  expect(() => callsInFlight(portPair().near)).toThrow(/given to rpc/);
});

test('a burst of calls reads the clock once, and the next burst reads it again', async () => {
  const { api, near } = serve();
  const burst = () => range(3).map(() => api.never().catch(() => {}));
  burst();
  await sleep(30);
  burst();
  const times = endpoints
    .get(near)
    .caller.waiting.entries()
    .map(({ since }) => since);
  expect(new Set(times).size).toBe(2);
  expect(times[3] - times[2]).toBeGreaterThan(20);
});
