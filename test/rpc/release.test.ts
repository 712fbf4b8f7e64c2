// Calls between this build and a running end of each release.
import { MessageChannel } from 'node:worker_threads';
import { describe, expect, test } from 'vitest';
import { rpc } from '../../src/rpc/index.ts';
import { overPort } from '../../transports/port/index.ts';
import { drain, failure, range, until } from '../support/channels.ts';
import { hasReleases, RELEASE_1_0, RELEASE_1_1, RELEASES } from '../support/release.ts';
import { Service } from './service.ts';
import { closedAfterTest, rejection } from './support.ts';

async function mixed(release) {
  const released = await release.import('./rpc', './port');
  const { port1, port2 } = new MessageChannel();
  const { near, far } = closedAfterTest({ near: overPort(port1), far: released.overPort(port2) });
  const [current, old] = [new Service(), new Service()];
  return {
    release: { api: rpc(near, { expose: current }), service: old },
    'this build': { api: released.rpc(far, { expose: old }), service: current },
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
