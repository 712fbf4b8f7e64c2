import { describe, expect, test } from 'vitest';
import { failure, until } from '../../../support/channels.ts';
import { hasReleases, RELEASES } from '../../../support/release.ts';
import { startServer } from '../network/kinds.ts';
import { stayOverWs as kind, startClient, startFront } from './support.ts';

describe.skipIf(!hasReleases()).each(RELEASES)('release %s', (release) => {
  test.each([true, false])('its client, with reconnect: %s, is refused and closed as before', async (reconnect) => {
    const { connect } = await release.import('./websocket');
    const { server, port, accepted } = await startServer(kind, { maxClients: 1 });
    const channel = await connect(`ws://127.0.0.1:${port}`, { reconnect });
    expect((await failure(connect(`ws://127.0.0.1:${port}`, { reconnect }))).code).toBe('REFUSED');
    await until(() => accepted.length === 1);
    await accepted[0].channel.send('last');
    await server.close({ retry: true });
    expect([await channel.receive(), await channel.closed]).toEqual(['last', undefined]);
  });

  test('a client stays connected to its servers, until one refuses it', async () => {
    const old = await release.import('./websocket');
    const servers = await Promise.all(['a', 'a', 'b'].map((token) => startServer(old, { token })));
    const front = await startFront(servers[0].port);
    const { connection, channels } = startClient(kind, front.port, { token: 'a' });
    for (const next of [1, 2]) {
      await until(() => channels.length === next);
      front.targetPort = servers[next].port;
      front.cut();
    }
    expect((await connection.closed).code).toBe('REFUSED');
  });
});
