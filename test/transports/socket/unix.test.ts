import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { deferred } from '../../../src/channel/promises.ts';
import { connect, listen } from '../../../transports/socket/index.ts';
import { failure } from '../../support/channels.ts';
import { runNode, scratchPath } from '../../support/processes.ts';
import { channelContract } from '../contract/suite.ts';
import { echo, expectEcho, startServer, tcp } from '../internal/network/kinds.ts';
import { TcpProxy } from '../internal/network/proxy.ts';

describe.skipIf(process.platform === 'win32')('a Unix socket', () => {
  channelContract('a Unix socket', async (near, far) => {
    const served = deferred();
    const { server } = await startServer(tcp, { ...near, path: scratchPath('socket') }, served.resolve);
    const proxy = await TcpProxy.to(server.address);
    const client = await tcp.connect(proxy.port, far);
    const kill = () => proxy.close();
    return { near: await served.promise, far: client, kill, dispose: kill };
  });

  it('is private to its user from the start, whatever the umask, and is removed on close', async () => {
    const path = scratchPath('socket');
    const umask = process.umask(0);
    const starting = startServer(tcp, { path }, echo);
    while (!existsSync(path)) await undefined;
    const firstMode = statSync(path).mode;
    const { server } = await starting;
    expect(process.umask(umask)).toBe(0);
    expect([firstMode & 0o022, statSync(path).mode & 0o777]).toEqual([0, 0o600]);
    expect(server.address).toEqual({ path });
    await expectEcho(connect({ path }));
    await server.close();
    expect(existsSync(path)).toBe(false);
    expect(await failure(connect({ path }))).toMatchObject({ code: 'REFUSED' });
  });

  it('replaces the file of a server that died', async () => {
    const path = scratchPath('socket');
    await runNode('-e', 'net.createServer().listen(process.argv[1], process.exit)', path);
    expect(statSync(path).isSocket()).toBe(true);
    await startServer(tcp, { path }, echo);
    await expectEcho(connect({ path }));
  });

  it('leaves a live server untouched', async () => {
    const path = scratchPath('socket');
    const { errors, accepted } = await startServer(tcp, { path }, echo);
    expect(await failure(listen({ path }, echo))).toMatchObject({ code: 'IO', cause: { code: 'EADDRINUSE' } });
    await expectEcho(connect({ path }));
    expect([errors.length, accepted.length]).toEqual([0, 1]);
  });

  it('leaves an ordinary file untouched', async () => {
    const path = scratchPath('notes');
    writeFileSync(path, 'precious');
    const error = await failure(listen({ path }, echo));
    expect(error).toMatchObject({ code: 'IO', message: expect.stringContaining('not a socket') });
    expect(readFileSync(path, 'utf8')).toBe('precious');
  });

  it.runIf(process.platform === 'linux')('may have a path of 107 bytes, and no more', async () => {
    const start = scratchPath('é');
    const path = start + 'x'.repeat(107 - Buffer.byteLength(start));
    await startServer(tcp, { path }, echo);
    await expectEcho(connect({ path }));
    for (const opening of [() => listen({ path: `${path}x` }, echo), () => connect({ path: `${path}x` })]) {
      expect(await failure(opening())).toMatchObject({
        code: 'BAD_OPTION',
        message: expect.stringContaining('108 bytes'),
      });
    }
  });

  it('needs a folder that exists, and no port beside it', async () => {
    expect(await failure(listen({ path: scratchPath('no/socket') }, echo))).toMatchObject({ code: 'IO' });
    expect(await failure(listen({ path: scratchPath('socket'), port: 0 }, echo))).toMatchObject({ code: 'BAD_OPTION' });
    expect(await failure(connect({}))).toMatchObject({ code: 'BAD_OPTION' });
  });
});
