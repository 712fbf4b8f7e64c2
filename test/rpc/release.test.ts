// Calls between this build and a running end of release 1.0.0.
import { MessageChannel } from 'node:worker_threads';
import { describe, expect, test } from 'vitest';
import { rpc } from '../../src/rpc/index.ts';
import { overPort } from '../../transports/port/index.ts';
import { drain, failure, range, until } from '../support/channels.ts';
import { hasRelease, importRelease } from '../support/release.ts';
import { Service } from './service.ts';
import { closedAfterTest, rejection } from './support.ts';

async function mixed() {
  const release = { ...(await importRelease('./rpc')), ...(await importRelease('./port')) };
  const { port1, port2 } = new MessageChannel();
  const { near, far } = closedAfterTest({ near: overPort(port1), far: release.overPort(port2) });
  const [current, old] = [new Service(), new Service()];
  return {
    release: { api: rpc(near, { expose: current }), service: old },
    'this build': { api: release.rpc(far, { expose: old }), service: current },
  };
}

describe.skipIf(!hasRelease())('beside the release', () => {
  test.each(['release', 'this build'])('%s serves results, errors, signals and streams', async (server) => {
    const { api, service } = (await mixed())[server];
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

  test('a kind of value that the release lacks is refused plainly, as an argument and as a result', async () => {
    const ends = await mixed();
    const plainly = { code: 'VERSION_TOO_NEW', message: expect.stringMatching(/1\.0 cannot read .* Blob; upgrade/) };
    expect(await rejection(ends.release.api.add(new Blob([]), 1))).toMatchObject(plainly);
    const { api, service } = ends['this build'];
    service.file = () => new Blob([]);
    expect(await rejection(api.file())).toMatchObject(plainly);
    expect(await api.add(1, 2)).toBe(3);
  });

  test('a callback or a stream is refused plainly, and nothing runs', async () => {
    const { api, service } = (await mixed()).release;
    for (const argument of [() => {}, { onStep() {} }, service.count(1)]) {
      const error = await failure(api.wait(argument));
      expect(error).toMatchObject({ code: 'VERSION_TOO_NEW', message: expect.stringMatching(/"wait".*upgrade/) });
    }
    expect(service.events).toEqual([]);
    expect(await api.add(1, 2)).toBe(3);
  });
});
