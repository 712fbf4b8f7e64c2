import { describe, expect, it } from 'vitest';
import { failure, until } from '../../../support/channels.ts';
import { echo, expectEcho, openssl, selfSigned, startServer, tcp, ws } from './kinds.ts';
import { answerTo } from './raw.ts';

const [tls, alice, stranger] = openssl ? ['server', 'alice', 'stranger'].map(selfSigned) : [];

describe.skipIf(!openssl).each([tcp, ws])('TLS under $name', (kind) => {
  const trusting = { ca: tls?.cert };

  it("checks the server's certificate", async () => {
    const { port, accepted } = await startServer(kind, { tls }, echo);
    const error = await failure(kind.connect(port, { tls: { ca: stranger.cert } }));
    expect(error).toMatchObject({ code: 'IO', cause: { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' } });
    const misnamed = await failure(kind.connect(port, { tls: { ...trusting, servername: 'other.test' } }));
    expect(misnamed.cause).toMatchObject({ code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
    await expectEcho(kind.connect(port, { tls: trusting }));
    expect(accepted.map(({ peer }) => peer.certificate)).toEqual([undefined]);
  });

  it("checks a client's certificate, and shows it to onChannel", async () => {
    const { port, accepted } = await startServer(kind, { tls: { ...tls, ca: alice.cert, requestCert: true } }, echo);
    for (const identity of [{}, stranger]) await failure(kind.connect(port, { tls: { ...trusting, ...identity } }));
    await expectEcho(kind.connect(port, { tls: { ...trusting, ...alice } }));
    expect(accepted).toMatchObject([{ peer: { authorized: true, certificate: { subject: { CN: 'alice' } } } }]);
  });

  it('reports a client that does not speak it, and goes on', async () => {
    const { port, errors } = await startServer(kind, { tls }, echo);
    await failure(kind.connect(port));
    await until(() => errors.length > 0);
    expect(errors).toMatchObject([{ code: 'REFUSED', message: expect.stringContaining('TLS') }]);
    await expectEcho(kind.connect(port, { tls: trusting }));
  });

  it('hangs up on a client that says nothing', async () => {
    const { port, errors } = await startServer(kind, { tls, handshakeTimeout: 100 });
    await answerTo(port);
    expect(errors).toMatchObject([{ cause: { code: 'ERR_TLS_HANDSHAKE_TIMEOUT' } }]);
  });

  it('refuses a key that cannot be used', async () => {
    const { port } = await startServer(kind, { tls });
    const broken = { tls: { key: 'no key', cert: tls.cert } };
    expect(await failure(kind.listen(broken, echo))).toMatchObject({ code: 'BAD_OPTION' });
    expect(await failure(kind.connect(port, broken))).toMatchObject({ code: 'BAD_OPTION' });
  });
});
