import { describe, expect, it } from 'vitest';
import { deferred } from '../../../../src/channel/promises.ts';
import { failure, sleep } from '../../../support/channels.ts';
import { cuttablePair } from '../reconnect/setup.ts';
import { echo, expectEcho, startServer, tcp, ws } from './kinds.ts';

describe.each([tcp, ws])('signing in over $name', (kind) => {
  describe.each([false, true])('with reconnect: %s', (reconnect) => {
    it('shows accept the token, and gives onChannel the user', async () => {
      const accept = async ({ token }) => new Map([['a', { name: 'Ada' }]]).get(token);
      const { port, accepted } = await startServer(kind, { accept }, echo);
      await expectEcho(kind.connect(port, { token: async () => 'a', reconnect }));
      for (const token of ['b', undefined])
        expect((await failure(kind.connect(port, { token, reconnect }))).code).toBe('REFUSED');
      expect(accepted.map(({ peer }) => [peer.token, peer.user])).toEqual([['a', { name: 'Ada' }]]);
      expect(Object.keys(accepted[0].peer)).not.toContain('token');
    });

    it('tells the client the reason for a refusal, even one that accept catches', async () => {
      const accept = ({ token }, refuse) => {
        if (token === 'plain') refuse('Your plan has expired');
        try {
          refuse('Banned\u001b[2J');
        } catch {}
        return true;
      };
      const { port, errors } = await startServer(kind, { accept });
      const error = await failure(kind.connect(port, { token: 'plain', reconnect }));
      expect(error).toMatchObject({ code: 'REFUSED', reason: 'Your plan has expired' });
      expect(error.message).toContain('Your plan has expired');
      expect((await failure(kind.connect(port, { token: 'caught', reconnect }))).reason).toBe('Banned\\u001b[2J');
      expect(errors).toMatchObject([{ code: 'REFUSED' }, { code: 'REFUSED' }]);
    });

    it('keeps from the client what accept threw', async () => {
      const { port } = await startServer(kind, { accept: () => Promise.reject(new Error('database password')) });
      const { message, reason } = await failure(kind.connect(port, { reconnect }));
      expect([message.includes('password'), reason]).toEqual([false, undefined]);
    });
  });

  it('rejects if the token function throws, hangs or gives no text', async () => {
    const { port } = await startServer(kind);
    const cause = new Error('offline');
    expect(await failure(kind.connect(port, { token: () => Promise.reject(cause) }))).toMatchObject({
      code: 'HOOK_FAILED',
      cause,
    });
    expect((await failure(kind.connect(port, { token: () => deferred().promise, handshakeTimeout: 50 }))).code).toBe(
      'TIMEOUT',
    );
    expect((await failure(kind.connect(port, { token: () => 5 }))).code).toBe('BAD_OPTION');
    expect((await failure(kind.listen({ token: () => 'a' }, echo))).code).toBe('BAD_OPTION');
  });

  it('asks for the token at each reconnect, tries again if that fails, and stops when it is refused', async () => {
    const tokens = ['first', undefined, 'second', 'expired'];
    const token = async () => tokens.shift() ?? Promise.reject(new Error('offline'));
    const shown = [];
    const accept = (peer, refuse) => shown.push(peer.token) < 3 || refuse('Sign in again');
    const { client, served, cutter } = await cuttablePair(kind, { token }, { accept });
    cutter.cut();
    await Promise.all([client.send('again'), served.receive()]);
    cutter.cut();
    expect(await client.closed).toMatchObject({ code: 'CLOSED', reason: 'Sign in again' });
    expect(shown).toEqual(['first', 'second', 'expired']);
  });

  it.each([
    ['close', (channel) => channel.close({ reason: 'Kicked' }), 'Kicked'],
    ['abort', (channel) => channel.abort(), undefined],
  ])('does not bring back a client that was thrown out by %s', async (_, throwOut, reason) => {
    let asked = 0;
    const { client, served } = await cuttablePair(kind, { token: () => `${++asked}` });
    await throwOut(served);
    await client.closed;
    await sleep(100);
    expect([asked, client.closeReason]).toEqual([1, reason]);
  });
});

describe('beforeUpgrade', () => {
  it.each([
    [401, 401],
    [429, 429],
    [false, 403],
    [undefined, 403],
    [200, 403],
    ['yes', 403],
  ])('answers %j with status %i, before accept', async (verdict, status) => {
    const { port, errors } = await startServer(ws, { beforeUpgrade: async () => verdict, accept: expect.unreachable });
    expect(await failure(ws.connect(port))).toMatchObject({ code: 'REFUSED', cause: { status } });
    expect(errors).toMatchObject([{ code: 'REFUSED' }]);
  });

  it('gives 500 if it throws, and 408 if it hangs', async () => {
    const beforeUpgrade = ({ headers }) => (headers.hang ? deferred().promise : Promise.reject(new Error('failed')));
    const { port, errors } = await startServer(ws, { beforeUpgrade, handshakeTimeout: 300 });
    expect((await failure(ws.connect(port))).cause).toEqual({ status: 500 });
    expect((await failure(ws.connect(port, { headers: { hang: 'yes' } }))).cause).toEqual({ status: 408 });
    expect(errors).toMatchObject([{ code: 'HOOK_FAILED' }, { code: 'TIMEOUT' }]);
  });

  it('sees fresh headers at each reconnect; the client tries again after 503, and not after 401', async () => {
    let asked = 0;
    const headers = async () => ({ attempt: `${asked++}` });
    const beforeUpgrade = (request) => [true, 503, true, 401][request.headers.attempt];
    const { client, served, cutter } = await cuttablePair(ws, { headers }, { beforeUpgrade });
    cutter.cut();
    await Promise.all([client.send('again'), served.receive()]);
    cutter.cut();
    expect(await client.closed).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('401') });
    expect(asked).toBe(4);
  });
});
