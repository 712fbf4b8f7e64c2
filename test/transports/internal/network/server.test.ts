import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { deferred } from '../../../../src/channel/promises.ts';
import { t } from '../../../../src/index.ts';
import { drain, failure, pattern, range, take, until } from '../../../support/channels.ts';
import { compilePrograms } from '../../../support/compile.ts';
import { runNode } from '../../../support/processes.ts';
import { echo, expectEcho, startServer, tcp, ws } from './kinds.ts';

const program = compilePrograms(new URL('programs/', import.meta.url));
const cause = new Error('a secret of the server');
const fail = () => {
  throw cause;
};

describe.each([tcp, ws])('a $name server', (kind) => {
  it.each([
    ['throws', fail],
    ['rejects', async () => fail()],
    ['has a listener that throws', (channel) => channel.onMessage(fail)],
  ])('loses only one channel when onChannel %s', async (_, failing) => {
    const handlers = [failing, echo];
    const { port, errors } = await startServer(kind, {}, (channel) => handlers.shift()(channel));
    const client = await kind.connect(port);
    client.send(1);
    const error = await client.closed;
    expect(error.code).toBe('CLOSED');
    expect(error.message).not.toContain('secret');
    await expectEcho(kind.connect(port));
    expect(errors).toMatchObject([{ code: 'HOOK_FAILED', cause }]);
  });

  it.each([undefined, fail])('prints a failure of its own program when onError is %o', async (onError) => {
    const print = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => print.mockRestore());
    const { port } = await startServer(kind, { onError }, fail);
    await (await kind.connect(port)).closed;
    await until(() => print.mock.calls.length === 1);
    expect(print.mock.lastCall[0].message).toContain(cause.message);
  });

  it('reports, with the peer, a bad message and an answer that is too large for its client', async () => {
    const reports = [];
    const onError = ({ code }, { address }) => reports.push(`${code} ${address}`);
    const { port } = await startServer(kind, { as: t.int(), onError }, async (channel) => {
      for await (const size of channel) channel.send(pattern(size));
    });
    const client = await kind.connect(port, { limits: { maxBytes: 1000 } });
    for (const message of [2000, 'ten']) client.send(message);
    await client.closed;
    expect(reports).toEqual(['LIMIT 127.0.0.1', 'TYPE_MISMATCH 127.0.0.1']);
  });

  it('delivers what it sends with the handshake', async () => {
    const { port } = await startServer(kind, {}, (channel) => {
      for (const message of range(50)) channel.send(message);
      return channel.close();
    });
    expect(await drain(await kind.connect(port))).toEqual(range(50));
  });

  it('closes its channels in order, refuses those not yet in, and frees its port', async () => {
    const asked = deferred();
    let places = 3;
    const accept = () => {
      if (places-- > 0) return true;
      asked.resolve();
      return deferred().promise;
    };
    const { server, port, errors } = await startServer(kind, { accept }, (channel) => {
      for (const id of range(60)) channel.send({ id, payload: pattern(100_000) });
    });
    const clients = await Promise.all(range(3).map(() => kind.connect(port)));
    const late = failure(kind.connect(port));
    await asked.promise;
    await Promise.all([server.close(), server[Symbol.asyncDispose]()]);
    for (const client of clients) expect((await drain(client)).map(({ id }) => id)).toEqual(range(60));
    expect(await late).toMatchObject({ code: 'REFUSED' });
    expect([errors, server.address.port]).toEqual([[], port]);
    await startServer(kind, { port });
  });

  it('gives every client its reason for closing', async () => {
    const { server, port } = await startServer(kind);
    const clients = await Promise.all([false, true].map((reconnect) => kind.connect(port, { reconnect })));
    await server.close({ reason: 'Restarting' });
    for (const client of clients) expect([await client.closed, client.closeReason]).toEqual([undefined, 'Restarting']);
  });

  it('cannot take a port that is in use', async () => {
    const { port } = await startServer(kind);
    expect(await failure(kind.listen({ port }, echo))).toMatchObject({ code: 'IO', cause: { code: 'EADDRINUSE' } });
  });

  it('holds 1,000 connections, and loses none of their messages', async () => {
    const patient = { handshakeTimeout: 60_000 };
    const { server, port, errors } = await startServer(kind, patient, echo);
    const clients = await Promise.all(range(1000).map(() => kind.connect(port, patient)));
    const messagesOf = (id) => range(10).map((number) => `${id} ${number}`);
    for (const [id, client] of clients.entries()) for (const message of messagesOf(id)) client.send(message);
    expect(await Promise.all(clients.map((client) => take(client, 10)))).toEqual(range(1000).map(messagesOf));
    await server.close();
    expect(new Set(await Promise.all(clients.map(({ closed }) => closed)))).toEqual(new Set([undefined]));
    expect(errors).toEqual([]);
  });

  it('leaves nothing that keeps the process alive, however its channels ended', async () => {
    expect(await runNode(program('endings'), kind.name)).toEqual({ status: 0, stdout: '[]\n', stderr: '' });
  });

  it.each([
    { port: -1 },
    { port: '80' },
    { host: '' },
    { token: '' },
    { heartbeat: -1 },
    { accept: true },
    { prot: 1 },
  ])('refuses the options %j', async (options) =>
    expect(await failure(kind.listen(options, echo))).toMatchObject({ code: 'BAD_OPTION' }),
  );
});
