import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { connect as connectRaw, createServer } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { deferred } from '../../../src/channel/promises.ts';
import { connect, listen } from '../../../transports/socket/index.ts';
import { overStream } from '../../../transports/stream/index.ts';
import { failure } from '../../support/channels.ts';
import { runNode, scratchPath, socketPath } from '../../support/processes.ts';
import { channelContract } from '../contract/suite.ts';
import { echo, expectEcho, startServer, tcp } from '../internal/network/kinds.ts';
import { TcpProxy } from '../internal/network/proxy.ts';

channelContract('a Unix socket or a pipe', async (near, far) => {
  const served = deferred();
  const { server } = await startServer(tcp, { ...near, path: socketPath() }, served.resolve);
  const proxy = await TcpProxy.to(server.address);
  const client = await tcp.connect(proxy.port, far);
  const kill = () => proxy.close();
  return { near: await served.promise, far: client, kill, dispose: kill };
});

it('a path that is in use is refused, its server is untouched, and a free one has nothing to connect to', async () => {
  const path = socketPath();
  expect(await failure(connect({ path }))).toMatchObject({ code: 'REFUSED' });
  const { errors, accepted } = await startServer(tcp, { path }, echo);
  expect(await failure(listen({ path }, echo))).toMatchObject({ code: 'IO', cause: { code: 'EADDRINUSE' } });
  await expectEcho(connect({ path }));
  expect([errors.length, accepted.length]).toEqual([0, 1]);
});

it.runIf(process.platform === 'win32')('a path on Windows must name a pipe', async () => {
  const error = await failure(listen({ path: scratchPath('socket') }, echo));
  expect(error).toMatchObject({ code: 'BAD_OPTION', message: expect.stringContaining('pipe') });
});

describe.runIf(process.platform === 'linux')('an abstract socket', () => {
  /** Node 20 pads every name like this, and a later Node does when it is given the zeros. */
  const asNode20 = (path: string) => path.padEnd(108, '\0');

  it('is found by a client of Node 20', async () => {
    const path = `\0${randomUUID()}`;
    const { server, accepted } = await startServer(tcp, { path }, echo);
    const socket = connectRaw({ path: asNode20(path) });
    await expectEcho(overStream({ readable: socket, writable: socket }));
    await expectEcho(connect({ path }));
    expect(accepted).toHaveLength(2);
    await server.close();
    await startServer(tcp, { path });
  });

  it('of a server of Node 20 is found, and is in use', async () => {
    const path = `\0${randomUUID()}`;
    const server = createServer((socket) => echo(overStream({ readable: socket, writable: socket })));
    onTestFinished(() => void server.close());
    await once(server.listen({ path: asNode20(path) }), 'listening');
    await expectEcho(connect({ path }));
    expect(await failure(listen({ path }, echo))).toMatchObject({ code: 'IO', cause: { code: 'EADDRINUSE' } });
  });
});

describe.skipIf(process.platform === 'win32')('a Unix socket', () => {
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

  it('is not taken for stale on macOS while its server lives, though it refuses connections', async () => {
    const platform = vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin');
    onTestFinished(() => platform.mockRestore());
    const path = scratchPath('socket');
    const pidFile = `${path}.cablegram-pid`;
    // It refuses, as one with a full backlog does there.
    const { stdout: deadPid } = await runNode(
      '-e',
      'console.log(process.pid); net.createServer().listen(process.argv[1], process.exit)',
      path,
    );
    writeFileSync(pidFile, `${process.ppid}`);
    expect(await failure(listen({ path }, echo))).toMatchObject({ code: 'IO', cause: { code: 'EADDRINUSE' } });
    expect([existsSync(path), existsSync(pidFile)]).toEqual([true, true]);

    writeFileSync(pidFile, deadPid);
    const { server } = await startServer(tcp, { path }, echo);
    expect(Number(readFileSync(pidFile, 'utf8'))).toBe(process.pid);
    await server.close();
    expect(existsSync(pidFile)).toBe(false);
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
