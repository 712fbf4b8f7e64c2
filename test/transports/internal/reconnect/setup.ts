import { onTestFinished } from 'vitest';
import { deferred } from '../../../../src/channel/promises.ts';
import type { Channel } from '../../../../src/index.ts';
import { Cutter } from '../../../support/cutter.ts';
import { type NetworkKind, startServer } from '../network/kinds.ts';

/** A client with `reconnect` and the server's end of its channel, with a cutter between them. */
export async function cuttablePair(kind: NetworkKind, clientOptions = {}, serverOptions = {}) {
  const served = deferred<Channel>();
  const started = await startServer(kind, serverOptions, served.resolve);
  const cutter = await new Cutter(started.port).start();
  onTestFinished(() => cutter.close());
  const client = await kind.connect(cutter.port, { reconnect: true, ...clientOptions });
  onTestFinished(() => client.abort());
  return { ...started, client, served: await served.promise, cutter };
}
