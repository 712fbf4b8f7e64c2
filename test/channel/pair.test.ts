import { install } from '@sinonjs/fake-timers';
import { expect, onTestFinished, test } from 'vitest';
import { channelPair, t } from '../../src/index.ts';
import { rpc } from '../../src/rpc/index.ts';
import { drain, failure, range } from '../support/channels.ts';

test('the second end has the options of the first, unless it is given its own', async () => {
  const checked = channelPair({ as: t.int() });
  checked[0].send('one');
  expect(await failure(checked[1].receive())).toMatchObject({ code: 'TYPE_MISMATCH' });
  const [near, far] = channelPair({ as: t.int() }, {});
  near.send('one');
  expect(await far.receive()).toBe('one');
  expect(() => channelPair({ colour: 1 })).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
});

test('with every timer faked and never advanced, bursts, listeners, calls and closing work', async () => {
  const toFake = [
    'nextTick',
    'queueMicrotask',
    'setImmediate',
    'setTimeout',
    'setInterval',
    'clearInterval',
    'performance',
    'Date',
  ];
  const clock = install({ toFake });
  onTestFinished(() => clock.uninstall());
  const [near, far] = channelPair();
  for (const id of range(1000)) near.send(id);
  far.onMessage((id) => {
    far.send(id);
    if (id === 999) far.close();
  });
  const echoes = await drain(near);
  const [client, server] = channelPair();
  rpc(server, { expose: { double: (n) => 2 * n } });
  const api = rpc(client);
  const doubles = await Promise.all(range(100).map((n) => api.double(n)));
  clock.uninstall();
  expect(echoes).toEqual(range(1000));
  expect(doubles).toEqual(range(100).map((n) => 2 * n));
});
