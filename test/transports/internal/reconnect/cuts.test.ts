import { describe, expect, it, onTestFinished } from 'vitest';
import { backoffMs } from '../../../../transports/internal/reconnect/client.ts';
import { expectSameBytes, pattern, range, sleep, until } from '../../../support/channels.ts';
import { Cutter } from '../../../support/cutter.ts';
import { exchangeNumbered, receiveNumbered, sendNumbered } from '../../../support/numbered.ts';
import { seeded } from '../../../support/seeded.ts';
import { echo, startServer, tcp, ws } from '../network/kinds.ts';
import { cuttablePair } from './setup.ts';

const EAGER = { reconnect: { maxDelay: 2 } };

describe.each([tcp, ws])('reconnect over $name', (kind) => {
  it('loses and repeats nothing over 100 cuts at random bytes', async () => {
    const { client, served, cutter, accepted, errors } = await cuttablePair(kind, EAGER);
    const random = seeded(1);
    cutter.nextBudget = () => Math.ceil(random() * 20_000);
    cutter.cut();
    for (let first = 0; cutter.cuts < 100; first += 500) {
      await Promise.all(
        [client, served].flatMap((end) => [sendNumbered(end, 500, first), receiveNumbered(end, 500, first)]),
      );
    }
    cutter.nextBudget = () => Infinity;
    await exchangeNumbered(client, served, 10);
    expect(accepted).toHaveLength(1);
    expect(errors).toEqual([]);
  });

  it('carries a borrowed array through connections that each last for less than a packet', async () => {
    const { client, served, cutter } = await cuttablePair(kind, EAGER);
    cutter.nextBudget = () => 30_000;
    cutter.cut();
    const array = pattern(500_000);
    await client.send(array, { borrow: true });
    array.fill(0);
    expectSameBytes(await served.receive(), pattern(500_000));
  });

  it('closes in order wherever the close is cut', async () => {
    for (let budget = 1; budget < 130; budget += 8) {
      const { client, served, cutter } = await cuttablePair(kind, EAGER);
      client.send('last');
      cutter.cutAfter(budget);
      await client.close();
      expect(await served.closed).toBeUndefined();
      expect(await served.receive()).toBe('last');
    }
  });

  it('tells both ends when the link goes down and up, and keeps what is sent meanwhile', async () => {
    const seen = { client: [], server: [] };
    const hooks = (log) => ({
      onDown: (error, ...rest) => log.push([error.code, ...rest]),
      onUp: (...rest) => log.push(['up', ...rest]),
    });
    const { client, served, cutter } = await cuttablePair(
      kind,
      { reconnect: hooks(seen.client) },
      { reconnect: hooks(seen.server) },
    );
    cutter.down = true;
    cutter.cut();
    await until(() => seen.client.length > 0 && seen.server.length > 0);
    await Promise.all([client.send('up the line'), served.send('down the line')]);
    await sleep(100);
    cutter.down = false;
    expect([await served.receive(), await client.receive()]).toEqual(['up the line', 'down the line']);
    await client.close();
    await served.closed;
    expect(seen.client).toEqual([['CLOSED'], ['up']]);
    expect(seen.server.map(([event, channel]) => [event, channel === served])).toEqual([
      ['CLOSED', true],
      ['up', true],
    ]);
  });

  it('replaces a connection that has gone silent, which the server still takes for good', async () => {
    const downs = [];
    const options = {
      heartbeat: 50,
      handshakeTimeout: 10_000,
      reconnect: { onDown: (error) => downs.push(error.code) },
    };
    const { client, served, cutter } = await cuttablePair(kind, options);
    cutter.freeze();
    await exchangeNumbered(client, served, 100);
    expect(downs[0]).toBe('TIMEOUT');
  });

  it('closes with CLOSED, and says why, when the server has restarted', async () => {
    const { client, cutter } = await cuttablePair(kind);
    const restarted = await startServer(kind, {}, echo);
    cutter.targetPort = restarted.port;
    cutter.cut();
    client.send('for the old server');
    expect(await client.closed).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('restarted') });
    expect(restarted.accepted).toEqual([]);
  });

  it('gives up, at both ends, after the time for which the server keeps a channel', async () => {
    const { client, served, cutter } = await cuttablePair(kind, {}, { reconnect: { timeout: 150 } });
    cutter.close();
    for (const end of [client, served]) {
      expect(await end.closed).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('down for 150 ms') });
    }
  });

  it('stops dialling when it is aborted', async () => {
    const { client, cutter } = await cuttablePair(kind, EAGER);
    let dials = 0;
    cutter.nextBudget = () => ++dials && 1;
    cutter.cut();
    await until(() => dials > 3);
    client.abort();
    const atAbort = dials;
    await sleep(150);
    expect(dials).toBeLessThanOrEqual(atAbort + 1);
  });

  it('does not retry the first connection', async () => {
    const { server, port } = await startServer(kind);
    await server.close();
    await expect(kind.connect(port, { reconnect: true })).rejects.toMatchObject({ code: 'REFUSED' });
  });
});

it('opens one channel wherever its handshake is cut', async () => {
  const { port, accepted } = await startServer(tcp, {}, echo);
  const cutter = await new Cutter(port).start();
  onTestFinished(() => cutter.close());
  const budgets = range(50).map((index) => 1 + 4 * index);
  for (const budget of budgets) {
    const queue = [budget];
    cutter.nextBudget = () => queue.pop() ?? Infinity;
    const client = await tcp.connect(cutter.port, EAGER);
    await client.send(budget);
    expect(await client.receive()).toBe(budget);
    await client.close();
  }
  expect(cutter.cuts).toBe(budgets.length);
  expect(accepted).toHaveLength(budgets.length);
});

it('backs off with jitter, up to maxDelay', () => {
  for (const [failures, most] of [
    [0, 25],
    [3, 200],
    [5000, 2000],
  ]) {
    const delays = range(100).map(() => backoffMs(failures, 2000));
    expect(Math.min(...delays)).toBeGreaterThanOrEqual(most / 2);
    expect(Math.max(...delays)).toBeLessThanOrEqual(most);
    expect(new Set(delays).size).toBeGreaterThan(50);
  }
});
