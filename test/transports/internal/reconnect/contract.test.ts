import { channelContract } from '../../contract/suite.ts';
import { tcp, ws } from '../network/kinds.ts';
import { cuttablePair } from './setup.ts';

for (const kind of [tcp, ws]) {
  channelContract(`${kind.name} with reconnect, seen from the client`, async (near, far) => {
    const { client, served, cutter } = await cuttablePair(kind, { ...near, reconnect: { timeout: 100 } }, far);
    return { near: client, far: served, kill: () => cutter.close() };
  });

  channelContract(`${kind.name} with reconnect, seen from the server`, async (near, far) => {
    const { client, served, cutter } = await cuttablePair(kind, far, { ...near, reconnect: { timeout: 100 } });
    return { near: served, far: client, kill: () => cutter.close() };
  });
}
