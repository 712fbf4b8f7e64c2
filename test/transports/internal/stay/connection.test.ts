import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { writeRetry } from '../../../../protocol/control.ts';
import { msgpack } from '../../../../src/formats/msgpack/index.ts';
import { askToReturn } from '../../../../transports/internal/network/retry.ts';
import { failure, range, sleep, until } from '../../../support/channels.ts';
import { echo, startServer } from '../network/kinds.ts';
import { startClient, startFront, stayOverTcp, stayOverWs } from './support.ts';

describe.each([stayOverTcp, stayOverWs])('over $name', (kind) => {
  test('it waits for a server that is not there yet', async () => {
    const { server, port } = await startServer(kind);
    await server.close();
    const { connection, states, errors } = startClient(kind, port);
    await until(() => errors.length >= 2);
    expect([connection.state, errors[0].code]).toEqual(['connecting', 'REFUSED']);
    await startServer(kind, { port });
    await until(() => connection.state === 'open');
    await connection.close();
    expect(states).toEqual(['connecting', 'open', 'closed']);
    expect(await connection.closed).toBeUndefined();
  });

  test('it resumes the same channel after a cut, and opens a new one on another server', async () => {
    const [first, second] = [await startServer(kind, {}, echo), await startServer(kind, {}, echo)];
    const front = await startFront(first.port);
    const onUp = vi.fn();
    const { channels, states } = startClient(kind, front.port, { reconnect: { onUp } });
    await until(() => channels.length === 1);
    front.cut();
    await channels[0].send('across the cut');
    expect(await channels[0].receive()).toBe('across the cut');
    expect([channels.length, onUp.mock.calls.length]).toEqual([1, 1]);

    front.targetPort = second.port;
    front.cut();
    await until(() => channels.length === 2);
    await channels[1].send('afresh');
    expect(await channels[1].receive()).toBe('afresh');
    expect(states).toEqual(['open', 'reconnecting', 'open', 'reconnecting', 'open']);
  });

  describe.each([true, false])('with reconnect: %s', (reconnect) => {
    test('it comes back to a server that closes with retry, and then stops at one that closes without', async () => {
      const first = await startServer(kind);
      const { connection, channels, errors } = startClient(kind, first.port, { reconnect });
      await until(() => first.accepted.length === 1);
      await first.server.close({ retry: true, reason: 'Deploying' });
      const second = await startServer(kind, { port: first.port });
      await until(() => channels.length === 2 && second.accepted.length === 1);
      expect(errors[0]).toMatchObject({ code: 'CLOSED', reason: 'Deploying' });
      await second.server.close({ reason: 'The end' });
      expect(await connection.closed).toMatchObject({ code: 'CLOSED', reason: 'The end' });
    });

    test('it stops when it is refused, whatever the reason says', async () => {
      const accept = vi.fn((_peer, refuse) => refuse('The server is full'));
      const { port } = await startServer(kind, { accept });
      const { connection, states } = startClient(kind, port, { reconnect });
      expect(await connection.closed).toMatchObject({ code: 'REFUSED', reason: 'The server is full' });
      await sleep(60);
      expect([states, accept.mock.calls.length]).toEqual([['closed'], 1]);
    });

    test('it tries again while the server is full, or its accept fails', async () => {
      let asked = 0;
      const accept = async () => (++asked === 2 ? Promise.reject(new Error('No database')) : true);
      const { port } = await startServer(kind, { maxClients: 1, accept });
      const occupant = await kind.connect(port);
      const { connection, errors } = startClient(kind, port, { reconnect });
      await until(() => errors.length >= 2);
      expect(errors[0]).toMatchObject({ code: 'REFUSED', reason: expect.stringContaining('maxClients') });
      await occupant.close();
      await until(() => connection.state === 'open');
      expect(asked).toBe(3);
    });
  });

  test('it stops when a token that was good is refused after a cut', async () => {
    let isValid = true;
    const { port } = await startServer(kind, { accept: (_peer, refuse) => isValid || refuse('Expired') });
    const front = await startFront(port);
    const { connection, channels } = startClient(kind, front.port);
    await until(() => channels.length === 1);
    isValid = false;
    front.cut();
    expect(await connection.closed).toMatchObject({ code: 'REFUSED', reason: 'Expired' });
  });

  test('it comes back after an abort, and stops when it is thrown out', async () => {
    const { port, accepted } = await startServer(kind);
    const { connection } = startClient(kind, port);
    await until(() => accepted.length === 1);
    accepted[0].channel.abort();
    await until(() => accepted.length === 2);
    accepted[1].channel.close({ reason: 'Banned' });
    expect(await connection.closed).toMatchObject({ code: 'CLOSED', reason: 'Banned' });
    expect(connection.state).toBe('closed');
  });

  test('it does without resuming where the server does not allow that, unless it was asked for', async () => {
    const { port } = await startServer(kind, { reconnect: false });
    const { channels } = startClient(kind, port);
    await until(() => channels.length === 1);
    expect((await startClient(kind, port, { reconnect: true }).connection.closed).code).toBe('REFUSED');
  });
});

const kind = stayOverWs;

test('of the statuses of an upgrade, only 401 and 403 stop it', async () => {
  for (const last of [401, 403]) {
    const statuses = [404, 429, 503, last];
    const { port } = await startServer(kind, { beforeUpgrade: () => statuses.shift() });
    const { connection, errors } = startClient(kind, port);
    await connection.closed;
    expect(errors.map(({ cause }) => cause.status)).toEqual([404, 429, 503, last]);
  }
});

test('it stops at a server with another format', async () => {
  const { port } = await startServer(kind, { format: msgpack });
  expect((await startClient(kind, port).connection.closed).code).toBe('REFUSED');
});

test('a token function that throws is asked again', async () => {
  const { port } = await startServer(kind, { token: 'sesame' });
  const token = vi.fn().mockRejectedValueOnce(new Error('Offline')).mockResolvedValue('sesame');
  const { channels, errors } = startClient(kind, port, { token });
  await until(() => channels.length === 1);
  expect(errors.map(({ code }) => code)).toEqual(['HOOK_FAILED']);
});

test('a channel whose onOpen fails is given up for another, after ever longer pauses', async () => {
  const { port } = await startServer(kind);
  const times = [];
  const onOpen = () => {
    if (times.push(performance.now()) === 1) throw new Error('At once');
    return times.length === 2 ? Promise.reject(new Error('Later')) : undefined;
  };
  const { errors } = startClient(kind, port, { onOpen, maxDelay: 5000 });
  await until(() => times.length === 3);
  expect(errors.map(({ code, cause }) => `${code} ${cause.message}`)).toEqual([
    'HOOK_FAILED At once',
    'HOOK_FAILED Later',
  ]);
  expect(times[2] - times[1]).toBeGreaterThan(195);
});

test('close and signal end an attempt that is under way, and make no other', async () => {
  const accept = vi.fn(() => new Promise(() => {}));
  const { port } = await startServer(kind, { accept });
  const aborter = new AbortController();
  const clients = [startClient(kind, port), startClient(kind, port, { signal: aborter.signal })];
  await until(() => accept.mock.calls.length === 2);
  await clients[0].connection.close();
  aborter.abort();
  await sleep(60);
  for (const { connection, states } of clients)
    expect([await connection.closed, states]).toEqual([undefined, ['closed']]);
  expect(accept).toHaveBeenCalledTimes(2);
});

test('bad options are refused', async () => {
  for (const options of [7, { onOpen: 1 }, { api: {} }, { maxDelay: 0 }, { reconnect: 'yes' }, { signal: {} }]) {
    expect(() => kind.stay(1, options)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  }
  const { server, port } = await startServer(kind);
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  const error = await kind.stay(port, { tokne: 'x' }).closed;
  expect([error.code, printed.mock.calls]).toEqual(['BAD_OPTION', [[error]]]);
  expect((await failure(server.close({ retry: 'yes' }))).code).toBe('BAD_OPTION');
});

test('a client keeps the pause that its server asks for', async () => {
  const { port, accepted } = await startServer(kind);
  startClient(kind, port);
  await until(() => accepted.length === 1);
  const before = performance.now();
  accepted[0].channel.sendRetry(300);
  accepted[0].channel.close();
  await until(() => accepted.length === 2);
  expect(performance.now() - before).toBeGreaterThan(299);
});

test.each([
  [400, 1000],
  [5000, 10_000],
  [50_000, 30_000],
])('%i clients are spread over %i ms', (count, spread) => {
  const delays = [];
  askToReturn(new Set(range(count).map(() => ({ isOpen: true, sendRetry: (ms) => delays.push(ms) }))));
  expect(new Set(delays.map((ms) => Math.floor((4 * ms) / spread)))).toEqual(new Set([0, 1, 2, 3]));
});

test('a client that uses connect, and a plain one, see a close with retry as any other', async () => {
  const { server, port, accepted } = await startServer(kind, { plain: 'json' });
  const clients = [await kind.connect(port), await kind.connect(port, { plain: 'json' })];
  await until(() => accepted.length === 2);
  await server.close({ retry: true, reason: 'Deploying' });
  for (const client of clients) expect([await client.closed, client.closeReason]).toEqual([undefined, 'Deploying']);
});

test('a plain client comes back after a close with retry, which is 1001', async () => {
  const first = await startServer(kind, { plain: 'json' });
  const { connection } = startClient(kind, first.port, { plain: 'json' });
  await until(() => first.accepted.length === 1);
  await first.server.close({ retry: true });
  const second = await startServer(kind, { plain: 'json', port: first.port });
  await until(() => second.accepted.length === 1);
  await second.server.close();
  expect((await connection.closed).code).toBe('CLOSED');
});

test('the frame that asks a client back is as in the spec', () => {
  expect([...writeRetry(300)]).toEqual([0xb0, 3, 0, 0xac, 2]);
});
