// Calls between this build and a running end of each release.
import { MessageChannel } from 'node:worker_threads';
import { describe, expect, test, vi } from 'vitest';
import { byReference, rpc, withOptions } from '../../src/rpc/index.ts';
import { overPort } from '../../transports/port/index.ts';
import { drain, failure, range, until } from '../support/channels.ts';
import { hasReleases, RELEASE_1_0, RELEASE_1_1, RELEASES } from '../support/release.ts';
import { Service } from './service.ts';
import { closedAfterTest, rejection } from './support.ts';

async function mixed(release, options?) {
  const released = await release.import('./rpc', './port');
  const { port1, port2 } = new MessageChannel();
  const { near, far } = closedAfterTest({ near: overPort(port1), far: released.overPort(port2) });
  const [current, old] = [new Service(), new Service()];
  return {
    release: { api: rpc(near, { expose: current, ...options }), service: old },
    'this build': { api: released.rpc(far, { expose: old }), service: current, channel: near },
  };
}

describe.skipIf(!hasReleases()).each(RELEASES)('beside release %s', (release) => {
  test.each(['release', 'this build'])('%s serves results, errors, signals and streams', async (server) => {
    const { api, service } = (await mixed(release))[server];
    expect(await api.add(1, 2)).toBe(3);
    expect(await rejection(api.raise(new RangeError('no')))).toMatchObject({ name: 'RangeError', remote: true });
    expect(await drain(api.count(1000))).toEqual(range(1000));
    // More than the window's bytes, in fewer items than the release gives credit for.
    expect(await drain(api.each(...range(12).map(() => new Uint8Array(2 ** 20))))).toHaveLength(12);
    const controller = new AbortController();
    const waiting = rejection(api.wait({ signal: controller.signal }));
    controller.abort('enough');
    await waiting;
    await until(() => service.events.includes('enough'));
  });
});

describe.skipIf(!hasReleases())('beside release 1.1.0', () => {
  test.each(['release', 'this build'])('%s takes callbacks, streams and blobs as arguments', async (server) => {
    const { api, service } = (await mixed(RELEASE_1_1))[server];
    service.apply = (callback, value) => callback(value);
    service.collect = drain;
    expect(await api.apply((n) => n + 1, 2)).toBe(3);
    expect(await api.collect(service.count(1000))).toEqual(range(1000));
    // More than the window's bytes.
    expect(await api.collect(service.each(...range(12).map(() => new Uint8Array(2 ** 20))))).toHaveLength(12);
    expect(await (await api.echo(new Blob(['text']))).text()).toBe('text');
  });
});

describe.skipIf(!hasReleases())('beside release 1.0.0', () => {
  test('a kind of value that the release lacks is refused plainly, as an argument and as a result', async () => {
    const ends = await mixed(RELEASE_1_0);
    const plainly = { code: 'VERSION_TOO_NEW', message: expect.stringMatching(/1\.0 cannot read .* Blob; upgrade/) };
    expect(await rejection(ends.release.api.add(new Blob([]), 1))).toMatchObject(plainly);
    const { api, service } = ends['this build'];
    service.file = () => new Blob([]);
    expect(await rejection(api.file())).toMatchObject(plainly);
    expect(await api.add(1, 2)).toBe(3);
  });

  test('a callback or a stream is refused plainly, and nothing runs', async () => {
    const { api, service } = (await mixed(RELEASE_1_0)).release;
    for (const argument of [() => {}, { onStep() {} }, service.count(1)]) {
      const error = await failure(api.wait(argument));
      expect(error).toMatchObject({ code: 'VERSION_TOO_NEW', message: expect.stringMatching(/"wait".*upgrade/) });
    }
    expect(service.events).toEqual([]);
    expect(await api.add(1, 2)).toBe(3);
  });
});

describe.skipIf(!hasReleases()).each(RELEASES)('what is new, beside release %s', (release) => {
  const plainly = { code: 'VERSION_TOO_NEW', message: expect.stringMatching(/no remote objects.*upgrade/) };

  test.each([
    ['a remote object', (original) => byReference(original)],
    ['a deep callback', (original) => ({ hooks: [() => {}], more: byReference(original) })],
  ])('%s in an argument is refused plainly, before and after the ends have met', async (_, make) => {
    const { api, service } = (await mixed(release)).release;
    const dispose = vi.fn();
    for (const _ of range(2))
      expect(await failure(api.wait(make({ [Symbol.dispose]: dispose })))).toMatchObject(plainly);
    expect([await api.add(1, 2), service.events, dispose.mock.calls.length]).toEqual([3, [], 2]);
  });

  test('a remote object in a result is refused plainly, and disposed of', async () => {
    const { api, service } = (await mixed(release))['this build'];
    const dispose = vi.fn();
    service.open = () => byReference({ [Symbol.dispose]: dispose });
    expect(await rejection(api.open())).toMatchObject(plainly);
    expect([await api.add(1, 2), dispose.mock.calls.length]).toEqual([3, 1]);
  });

  test('meta and a window do the release no harm', async () => {
    const { api } = (await mixed(release)).release;
    expect(await drain(withOptions(api, { meta: { trace: 1 }, window: 1 }).count(600))).toEqual(range(600));
  });

  test('the release is served through middleware, with a small window, and is drained', async () => {
    const methods = [];
    const middleware = [(call, next) => methods.push(call.method) && next()];
    const { api, channel } = (await mixed(release, { middleware, window: 1 }))['this build'];
    const stream = api.count(600)[Symbol.asyncIterator]();
    await stream.next();
    const closing = channel.close({ drain: 60_000 });
    expect((await rejection(api.add(1, 2))).code).toBe('CLOSED');
    expect([(await drain(stream)).length, methods]).toEqual([599, ['count']]);
    await closing;
  });

  test("rpc takes the release's channel, with callbacks", async () => {
    const released = await release.import('./port');
    const { port1, port2 } = new MessageChannel();
    const { near, far } = closedAfterTest({ near: overPort(port1), far: released.overPort(port2) });
    const apis = [near, far].map((channel) => rpc(channel, { expose: new Service() }));
    for (const api of [...apis, ...apis]) expect(await api.steps(2, { onStep: (n) => n + 1 })).toEqual([1, 2]);
  });
});
