import { describe, expect, it, vi } from 'vitest';
import { opening, writeHello } from '../../../../protocol/control.ts';
import { controlFrame, Kind } from '../../../../protocol/frames.ts';
import { deferred } from '../../../../src/channel/promises.ts';
import { sameSecret } from '../../../../transports/internal/network/handshake.ts';
import { failure, until } from '../../../support/channels.ts';
import { echo, expectEcho, startServer, tcp, ws } from './kinds.ts';
import { answerTo, intrude } from './raw.ts';

const greeting = (token?: string) =>
  opening(writeHello({ maxBytes: 1000, maxObjects: 100, credit: 2 ** 20, format: 'binary', heartbeat: 0, token }));

describe.each([tcp, ws])('a $name server', (kind) => {
  it('listens on loopback unless it is given a host', async () => {
    const { server, port } = await startServer(kind);
    expect(server.address).toEqual({ host: '127.0.0.1', port });
  });

  it.each([undefined, 'wrong', 'sesam', 'sesamesesame'])('refuses the token %j, before any hook', async (token) => {
    const accept = vi.fn(() => true);
    const { port, errors, accepted } = await startServer(kind, { token: 'sesame', accept }, echo);
    const error = await failure(kind.connect(port, { token }));
    expect(error).toMatchObject({ code: 'REFUSED', message: expect.stringContaining('token') });
    expect([accept.mock.calls, accepted]).toEqual([[], []]);
    expect(errors).toMatchObject([{ code: 'REFUSED' }]);
    expect(errors[0].message + error.message).not.toContain('sesam');
    await expectEcho(kind.connect(port, { token: 'sesame' }));
  });

  it('is shown the token in the greeting, and not in the HTTP request', async () => {
    const { port, accepted } = await startServer(kind, { token: 'sesame' }, echo);
    await expectEcho(kind.connect(port, { token: 'sesame' }));
    const { token, request } = accepted[0].peer;
    expect([token, `${request?.url} ${request?.rawHeaders}`.includes('sesame')]).toEqual(['sesame', false]);
  });

  it('asks accept, which may take its time, and tells it who is there', async () => {
    const answers = [false, Promise.resolve(false), undefined, Promise.resolve(true)];
    const accept = vi.fn(() => answers.shift());
    const { port, accepted } = await startServer(kind, { accept }, echo);
    while (answers.length > 1) expect(await failure(kind.connect(port))).toMatchObject({ code: 'REFUSED' });
    await expectEcho(kind.connect(port));
    expect(accepted).toMatchObject([{ peer: { address: '127.0.0.1', port: expect.any(Number) } }]);
    expect(accept.mock.lastCall[0]).toBe(accepted[0].peer);
  });

  it('tells its owner, and not the client, what accept threw', async () => {
    const cause = new Error('database password');
    const { port, errors } = await startServer(kind, { accept: () => Promise.reject(cause) });
    const error = await failure(kind.connect(port));
    expect(error.code).toBe('REFUSED');
    expect(error.message).not.toContain('password');
    expect(errors).toMatchObject([{ code: 'HOOK_FAILED', cause }]);
  });

  it('opens no channel for a client that left while accept was thinking', async () => {
    const [asked, verdict] = [deferred(), deferred<boolean>()];
    const accept = () => {
      asked.resolve();
      return verdict.promise;
    };
    const { port, accepted, errors } = await startServer(kind, { accept }, echo);
    const controller = new AbortController();
    const connecting = kind.connect(port, { signal: controller.signal });
    await asked.promise;
    controller.abort('enough');
    await expect(connecting).rejects.toBe('enough');
    await until(() => errors.length > 0);
    verdict.resolve(true);
    await expectEcho(kind.connect(port));
    expect(accepted).toHaveLength(1);
  });

  const padding = controlFrame(Kind.FirstOptional, new Uint8Array(4096));
  it.each([
    ['text', 'HELO example\r\n', 'MALFORMED'],
    ['a later protocol', Uint8Array.of(0xc1, 0x4c, 2), 'VERSION_TOO_NEW'],
    ['a message in place of a greeting', opening(controlFrame(Kind.Message, [1])), 'MALFORMED'],
    ['a message before it is let in', Buffer.concat([greeting(), controlFrame(Kind.Message, [1])]), 'MALFORMED'],
    ['a greeting that declares 4 GiB', opening(Uint8Array.of(Kind.Hello, 0x80, 0x80, 0x80, 0x80, 0x10)), 'MALFORMED'],
    ['too long a handshake', Buffer.concat([greeting('sesame'), padding, padding]), 'MALFORMED'],
  ])('hangs up on %s, and goes on', async (_, bytes, code) => {
    const { port, errors, accepted } = await startServer(kind, { token: 'sesame' }, echo);
    await intrude(kind, port, bytes);
    expect(errors).toMatchObject([{ code }]);
    expect(accepted).toEqual([]);
    await expectEcho(kind.connect(port, { token: 'sesame' }));
  });

  it('hangs up on clients that say nothing, or stop half-way', async () => {
    const { port, errors } = await startServer(kind, { handshakeTimeout: 100 });
    await Promise.all([answerTo(port), intrude(kind, port), intrude(kind, port, greeting().subarray(0, 8))]);
    expect(errors.map(({ code }) => code)).toEqual(['TIMEOUT', 'TIMEOUT', 'TIMEOUT']);
  });

  it('gives accept no longer than the handshake may take', async () => {
    const { port, errors } = await startServer(kind, { handshakeTimeout: 100, accept: () => deferred().promise });
    await failure(kind.connect(port));
    expect(errors).toMatchObject([{ code: 'TIMEOUT' }]);
  });

  it('turns a plain HTTP request away', async () => {
    const { port } = await startServer(kind, {}, echo);
    const answer = await answerTo(port, 'GET / HTTP/1.1\r\nHost: localhost\r\n\r\n');
    expect(answer).toContain(kind === ws ? 'HTTP/1.1 426' : 'not part of a Cablegram channel');
    await expectEcho(kind.connect(port));
  });
});

it('secrets are the same only if all of them is', () => {
  expect(sameSecret('aba', 'aba')).toBe(true);
  expect(['', 'ab', 'abb', 'bba', 'abaaba', 'aba\0'].filter((given) => sameSecret(given, 'aba'))).toEqual([]);
});
