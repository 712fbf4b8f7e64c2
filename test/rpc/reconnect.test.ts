import { describe, expect, test } from 'vitest';
import { subchannel } from '../../src/index.ts';
import { byReference, rpc } from '../../src/rpc/index.ts';
import { drain, failure, range, until } from '../support/channels.ts';
import { seeded } from '../support/seeded.ts';
import { tcp, ws } from '../transports/internal/network/kinds.ts';
import { cuttablePair } from '../transports/internal/reconnect/setup.ts';
import { Service } from './service.ts';
import { rejection, tableEntries } from './support.ts';

describe.each([tcp, ws])('over $name', (kind) => {
  async function start(service, reconnect = {}) {
    const { client, served, cutter } = await cuttablePair(kind, { reconnect: { maxDelay: 10, ...reconnect } });
    rpc(served, { expose: service });
    return { api: rpc(client), service, cutter, client, served };
  }

  function cutOften(cutter) {
    const random = seeded(8);
    cutter.nextBudget = () => 1500 + Math.floor(random() * 3000);
    cutter.cutAfter(100);
  }

  test('each call runs exactly once, wherever the link is cut', async () => {
    const runs = [];
    const { api, cutter } = await start({ run: async (i) => runs.push(i) - 1 });
    cutOften(cutter);
    for (const batch of range(30)) {
      const numbers = range(50).map((i) => 50 * batch + i);
      expect(await Promise.all(numbers.map((i) => api.run(i)))).toEqual(numbers);
    }
    expect(runs).toEqual(range(1500));
    expect(cutter.cuts).toBeGreaterThan(5);
  });

  test('a stream has no gap and no repeat', async () => {
    const { api, cutter, service } = await start(new Service());
    cutOften(cutter);
    expect(await drain(api.count(3000))).toEqual(range(3000));
    expect(service.made).toBe(3000);
    expect(cutter.cuts).toBeGreaterThan(5);
  });

  test('remote objects, streams and a drain on a subchannel outlast cuts', async () => {
    const { client, served, cutter } = await start({});
    const [near, far] = [client, served].map((channel) => subchannel(channel, 'rows'));
    const disposed = [];
    const open = (id) =>
      byReference({
        async *rows(count, onRow) {
          for (const row of range(count)) yield onRow ? await onRow(row) : row;
        },
        [Symbol.dispose]: () => disposed.push(id),
      });
    rpc(far, { expose: { open } });
    const api = rpc(near);
    cutOften(cutter);
    for (const id of range(10)) {
      const cursor = await api.open(id);
      expect(await drain(cursor.rows(10, (row) => row))).toEqual(range(10));
      cursor[Symbol.dispose]();
    }
    const rows = (await api.open(10)).rows(1000)[Symbol.asyncIterator]();
    await rows.next();
    const closing = served.close({ drain: Infinity });
    expect(await drain(rows)).toEqual(range(1000).slice(1));
    await closing;
    await until(() => tableEntries(far) === 0);
    expect(disposed).toEqual(range(11));
    expect(cutter.cuts).toBeGreaterThan(3);
  });

  test('a cut aborts no handler, and a signal aborted meanwhile arrives after it', async () => {
    const { api, cutter, service } = await start(new Service());
    const controller = new AbortController();
    const call = rejection(api.wait(controller.signal));
    await until(() => service.events.length === 1);
    cutter.down = true;
    cutter.cut();
    controller.abort('while down');
    expect(await call).toBe('while down');
    cutter.down = false;
    await until(() => service.events.length === 2);
    expect(service.events[1]).toBe('while down');
  });

  test('calls reject when the client gives up', async () => {
    const { api, cutter } = await start(new Service(), { timeout: 100 });
    cutter.down = true;
    cutter.cut();
    expect((await failure(api.add(1, 2))).code).toBe('CLOSED');
  });
});
