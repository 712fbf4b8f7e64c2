import { describe } from 'vitest';
import { subchannel } from '../../../../src/index.ts';
import { channelContract } from '../../contract/suite.ts';
import { openssl, proxiedPair, selfSigned, tcp, ws } from './kinds.ts';

for (const kind of [tcp, ws]) {
  channelContract(`${kind.name}, seen from the client`, async (near, far) => {
    const { client, served, proxy } = await proxiedPair(kind, near, far);
    return { near: client, far: served, kill: () => proxy.close() };
  });

  channelContract(`${kind.name}, seen from the server`, async (near, far) => {
    const { client, served, proxy } = await proxiedPair(kind, far, near);
    return { near: served, far: client, kill: () => proxy.close() };
  });

  describe.skipIf(!openssl)('with TLS', () => {
    const tls = openssl && selfSigned('server');
    channelContract(kind.name, async (near, far) => {
      const { client, served, proxy } = await proxiedPair(kind, { ...near, tls: { ca: tls.cert } }, { ...far, tls });
      return { near: client, far: served, kill: () => proxy.close() };
    });
  });
}

channelContract('a subchannel of a WebSocket', async (near, far) => {
  const { client, served, proxy } = await proxiedPair(ws);
  return { near: subchannel(client, 'a', near), far: subchannel(served, 'a', far), kill: () => proxy.close() };
});

channelContract('TCP, compressed', async (near, far) => {
  const { client, served, proxy } = await proxiedPair(tcp, { ...near, compress: true }, { ...far, compress: true });
  return { near: client, far: served, kill: () => proxy.close() };
});
