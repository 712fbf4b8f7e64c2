import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { msgpack } from '../../../src/formats/msgpack/index.ts';
import { channelPair, Group } from '../../../src/index.ts';
import { rpc } from '../../../src/rpc/index.ts';
import { overPort } from '../../../transports/port/index.ts';
import { rejection } from '../../rpc/support.ts';

const TRANSFER = { transfer: true };

function ports() {
  const { port1, port2 } = new MessageChannel();
  onTestFinished(() => port1.close());
  return [port1, port2];
}

const pair = (options?) => ports().map((port) => overPort(port, options));

async function expectJoined(one, other) {
  one.postMessage('through');
  expect(await once(other, 'message')).toEqual(['through']);
}

test('a port moves at any depth, once, also before the greeting and behind a Blob', async () => {
  const [near, far] = pair();
  for (const beside of ['before the greeting', 'after it', new Blob(['late'])]) {
    const [kept, port] = ports();
    near.send({ beside, byName: new Map([['log', port]]), port }, TRANSFER);
    const arrived = await far.receive();
    expect(arrived.byName.get('log')).toBe(arrived.port);
    await expectJoined(kept, arrived.port);
  }
});

test('a port is an argument or a result', async () => {
  const [near, far] = pair();
  rpc(far, { expose: { echo: (value) => value }, transfer: true });
  const [kept, port] = ports();
  await expectJoined(kept, (await rpc(near, { transfer: true }).echo([port]))[0]);
});

test('a port that is refused stays with its sender, and the channel goes on', async () => {
  const [near, far] = pair();
  const [kept, port] = ports();
  expect(await rejection(near.send({ log: port }))).toMatchObject({
    code: 'UNSUPPORTED_VALUE',
    path: expect.stringContaining('log'),
    message: expect.stringContaining('transfer: true'),
  });
  const group = new Group();
  group.add(near);
  const refused = [
    () => near.send([port, Symbol('local')], TRANSFER),
    () => pair({ format: msgpack })[0].send(port, TRANSFER),
    () => channelPair()[0].send(port, TRANSFER),
    async () => group.send(port),
  ];
  for (const send of refused) expect(await rejection(send())).toMatchObject({ code: 'UNSUPPORTED_VALUE' });
  await expectJoined(kept, port);

  near.send(port, TRANSFER);
  expect(await rejection(near.send(port, TRANSFER))).toMatchObject({ code: 'UNSUPPORTED_VALUE' });
  near.send('next');
  await expectJoined(kept, await far.receive());
  expect(await far.receive()).toBe('next');
});
