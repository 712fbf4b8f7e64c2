// The same calls over every transport and in every format that can be read back.
import { describe, expect, test } from 'vitest';
import { deferred } from '../../src/channel/promises.ts';
import { rpc } from '../../src/rpc/index.ts';
import { overSerial } from '../../transports/serial/index.ts';
import { overStream } from '../../transports/stream/index.ts';
import { memoryPair } from '../channel/memory-link.ts';
import { drain, failure, range, until } from '../support/channels.ts';
import { formats } from '../support/formats.ts';
import { assertSame } from '../support/same.ts';
import { values } from '../support/values.ts';
import { startServer, tcp, ws } from '../transports/internal/network/kinds.ts';
import { channelPair, client, program, sharedServer } from '../transports/nats/setup.ts';
import { wire } from '../transports/serial/wire.ts';
import { makeCodec, Picture, QuotaError, Secret, SecretType, Service } from './service.ts';
import { closedAfterTest, portPair, rejection } from './support.ts';

const overNetwork = (kind, more?) => async (near, far) => {
  const served = deferred();
  const { port } = await startServer(kind, far, served.resolve);
  return { near: await kind.connect(port, { ...near, ...more }), far: await served.promise };
};

const LINKS = {
  'a port': portPair,
  'a link that delivers from inside a write': memoryPair,
  TCP: overNetwork(tcp),
  'TCP with reconnect': overNetwork(tcp, { reconnect: true }),
  WebSocket: overNetwork(ws),
  'web streams': (near, far) => {
    const [out, back] = [new TransformStream(), new TransformStream()];
    return {
      near: overStream({ readable: back.readable, writable: out.writable }, near),
      far: overStream({ readable: out.readable, writable: back.writable }, far),
    };
  },
  'a noisy serial line': (near, far) => {
    const [a, b] = wire({ chance: 1 / 20_000 });
    return { near: overSerial(a, near), far: overSerial(b, far) };
  },
};

describe.each(Object.entries(LINKS))('calls over %s', (_name, open) => callContract(open));

describe.skipIf(!program)('calls over NATS', () => {
  const server = sharedServer();
  callContract(async (near, far) =>
    channelPair({ nats: await client(server), ...near }, { nats: await client(server), ...far }),
  );
});

describe.each(formats)('calls in $name', ({ format }) => {
  const start = callContract((near, far) => portPair({ ...near, format }, { ...far, format }));

  test('every value of the table is an argument and a result', async () => {
    const { api } = await start();
    for (const { make } of values) assertSame(await api.echo(make()), make());
  });
});

function callContract(open) {
  async function start(nearTypes = [], farTypes = []) {
    const { near, far } = closedAfterTest(
      await open({ codec: makeCodec(...nearTypes) }, { codec: makeCodec(...farTypes) }),
    );
    const service = new Service();
    const back = rpc(far, { expose: service });
    return { api: rpc(near, { expose: { name: () => 'near' } }), back, service, near, far };
  }

  test('both ends call, with class instances and typed arrays', async () => {
    const { api, back } = await start();
    const [picture, name] = await Promise.all([api.brighten(new Picture('a', Float32Array.of(1, 2)), 3), back.name()]);
    assertSame(picture, new Picture('a', Float32Array.of(3, 6)));
    expect(name).toBe('near');
  });

  test('many calls at once each get their own answer', async () => {
    const { api } = await start();
    expect(await Promise.all(range(1500).map((i) => (i % 2 ? api.echo(i) : api.add(i, 0))))).toEqual(range(1500));
  });

  test('an error arrives with its class, fields, cause and stack', async () => {
    const error = await rejection((await start()).api.exceedQuota());
    expect(error).toBeInstanceOf(QuotaError);
    expect(error).toMatchObject({ name: 'QuotaError', message: 'Over quota', left: -3, remote: true });
    expect(error.cause).toEqual(new RangeError('disk'));
    expect(error.stack).toContain('Service.exceedQuota');
  });

  test('what cannot be written, or read at the other end, fails its own call alone', async () => {
    const { api } = await start([SecretType]);
    const calls = [api.echo(() => {}), api.add(1, 1), api.echo(new Secret()), api.giveFunction(), api.add(2, 2)];
    const outcomes = await Promise.all(calls.map((call) => call.catch((error) => error.code)));
    expect(outcomes).toEqual(['UNSUPPORTED_VALUE', 2, 'UNKNOWN_CLASS', 'UNSUPPORTED_VALUE', 4]);
  });

  test('a result that cannot be read here fails its own call alone', async () => {
    const { api } = await start([], [SecretType]);
    const [before, secret, after] = [api.echo(1), api.giveSecret(), api.echo(2)];
    expect((await failure(secret)).code).toBe('UNKNOWN_CLASS');
    expect([await before, await after]).toEqual([1, 2]);
  });

  test('a signal is live at the other end', async () => {
    const { api, service } = await start();
    const controller = new AbortController();
    const call = api.wait(controller.signal);
    await until(() => service.events.length === 1);
    controller.abort();
    expect(await rejection(call)).toBe(controller.signal.reason);
    await until(() => service.events.length === 2);
    expect(service.events[1]).toBeInstanceOf(DOMException);
    expect(service.events[1].name).toBe('AbortError');
  });

  test('a generator streams, and ends when the loop is left', async () => {
    const { api, service } = await start();
    expect(await drain(api.count(700))).toEqual(range(700));
    for await (const item of api.count()) if (item === 300) break;
    await until(() => service.events.length === 2);
  });

  test('closing rejects waiting calls and aborts running handlers', async () => {
    const { api, service, near } = await start();
    const call = api.wait({ signal: new AbortController().signal });
    await until(() => service.events.length === 1);
    await near.close();
    expect((await failure(call)).code).toBe('CLOSED');
    await until(() => service.events[1]?.code === 'CLOSED');
  });

  return start;
}
