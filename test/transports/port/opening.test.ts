import { once } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PREAMBLE } from '../../../protocol/frames.ts';
import { overPort } from '../../../transports/port/index.ts';
import { take } from '../../support/channels.ts';
import { hasReleases, RELEASES } from '../../support/release.ts';

function ports() {
  const { port1, port2 } = new MessageChannel();
  onTestFinished(() => port1.close());
  return [port1, port2];
}

/** Resolves when all that has been posted on `from` has gone to a listener that ignores it. */
async function drop(from, to) {
  from.postMessage('last');
  await new Promise((resolve) => to.on('message', (data) => data === 'last' && resolve()));
}

test.each([0, 1, 2])('an end that opens late gets every message once, when %i were posted before', async (missed) => {
  const [near, far] = ports();
  const messages = ['first', Uint8Array.from({ length: 20_000 }, (_, i) => PREAMBLE[i % 3]), 'third'];
  const early = overPort(near);
  for (const message of messages.slice(0, missed)) early.send(message);
  await new Promise(setImmediate);
  await drop(near, far);
  for (const message of messages.slice(missed)) early.send(message);
  const late = overPort(far);
  late.send('answer');
  expect(await early.receive()).toBe('answer');
  early.send('after');
  expect(await take(late, 4)).toEqual([...messages, 'after']);
  await early.close();
});

test('a later version of the protocol is still refused as such', async () => {
  const [near, far] = ports();
  near.postMessage(Uint8Array.of(PREAMBLE[0], PREAMBLE[1], 99));
  expect(await overPort(far).closed).toMatchObject({ code: 'VERSION_TOO_NEW' });
});

describe.skipIf(!hasReleases()).each(RELEASES)('release %s', (release) => {
  test('passes over what is posted again', async () => {
    const released = await release.import('./port');
    const [near, far] = ports();
    const [current, old] = [overPort(near), released.overPort(far)];
    current.send('early');
    await once(near, 'message');
    current.send('late');
    expect(await take(old, 2)).toEqual(['early', 'late']);
    await current.close();
    expect(await old.closed).toBeUndefined();
  });
});
