import { describe, expect, it } from 'vitest';
import { deferred } from '../../../../src/channel/promises.ts';
import { expectSameBytes, failure, pattern, range, sleep, take } from '../../../support/channels.ts';
import { echo, expectEcho, proxiedPair, startServer, tcp, ws } from './kinds.ts';
import { plainServer } from './raw.ts';

const BEAT = { heartbeat: 150, handshakeTimeout: 30_000 };
const SEVERAL_DEATHS_MS = 1000;

describe.each([tcp, ws])('connecting over $name', (kind) => {
  it('is REFUSED when the server has gone', async () => {
    const { server, port } = await startServer(kind);
    await server.close();
    expect(await failure(kind.connect(port))).toMatchObject({ code: 'REFUSED', cause: { code: 'ECONNREFUSED' } });
  });

  it('is TIMEOUT when the server says nothing', async () => {
    const error = await failure(kind.connect(await plainServer(), { handshakeTimeout: 100 }));
    expect(error).toMatchObject({ code: 'TIMEOUT', message: expect.stringContaining('handshakeTimeout') });
  });

  it('says what a server of another kind answered', async () => {
    const port = await plainServer((socket) =>
      socket.once('data', () => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n')),
    );
    const error = await failure(kind.connect(port));
    expect(error).toMatchObject({
      code: kind === ws ? 'REFUSED' : 'MALFORMED',
      message: expect.stringContaining('400'),
    });
  });

  it("gives a signal's reason, and hangs up", async () => {
    const controller = new AbortController();
    const hungUp = deferred();
    const port = await plainServer((socket) => {
      socket.once('data', () => controller.abort('enough')).on('close', () => hungUp.resolve());
    });
    await expect(kind.connect(port, { signal: controller.signal })).rejects.toBe('enough');
    await hungUp.promise;
    await expect(kind.connect(port, { signal: controller.signal })).rejects.toBe('enough');
  });

  it('ignores the signal once the channel is open', async () => {
    const { port } = await startServer(kind, {}, echo);
    const controller = new AbortController();
    const client = await kind.connect(port, { signal: controller.signal });
    controller.abort();
    await expectEcho(client);
  });
});

describe.each([tcp, ws])('heartbeats over $name', (kind) => {
  it('end a silent link, at both ends', async () => {
    const { client, served, proxy } = await proxiedPair(kind, BEAT, BEAT);
    proxy.silence();
    expect([await client.closed, await served.closed]).toMatchObject([{ code: 'TIMEOUT' }, { code: 'TIMEOUT' }]);
  });

  it('are answered by an end that has none of its own', async () => {
    const { client, served } = await proxiedPair(kind, BEAT, { heartbeat: 0 });
    echo(served);
    await sleep(SEVERAL_DEATHS_MS);
    await expectEcho(client);
  });

  it('spare a reader who sleeps while the link is full', async () => {
    const { client, served } = await proxiedPair(kind, BEAT, BEAT);
    for (const _ of range(80)) client.send(pattern(100_000));
    await sleep(SEVERAL_DEATHS_MS);
    expect(await take(served, 80)).toHaveLength(80);
  });

  it('spare a long transfer, behind which pings are stuck', async () => {
    const { client, served, proxy } = await proxiedPair(kind, BEAT, BEAT);
    proxy.throttle(2000);
    client.send(pattern(200_000));
    expectSameBytes(await served.receive(), pattern(200_000));
    await client.close();
  });

  it("do not count this end's own stall", async () => {
    const { client, served } = await proxiedPair(kind, BEAT, BEAT);
    echo(served);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SEVERAL_DEATHS_MS);
    await sleep(50);
    await expectEcho(client);
  });
});
