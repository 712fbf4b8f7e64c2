import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { deferred } from '../../../src/channel/promises.ts';
import type { Channel } from '../../../src/index.ts';
import { connect, listen } from '../../../transports/nats/index.ts';
import { NatsServer } from '../../support/nats.ts';
import { findProgram } from '../../support/programs.ts';

export const program = findProgram('nats-server') as string;

/** One server for all the tests of a `describe`. */
export function sharedServer(config?: string): NatsServer {
  const server = new NatsServer(program, config);
  beforeAll(async () => void (await server.start()));
  afterAll(() => server.kill());
  return server;
}

export async function ownServer(config?: string): Promise<NatsServer> {
  const server = await new NatsServer(program, config).start();
  onTestFinished(() => server.kill());
  return server;
}

export async function client(server: NatsServer, options = {}) {
  const nats = await server.connect(options);
  onTestFinished(() => nats.close());
  return nats;
}

export async function startListener(options, onChannel) {
  const errors = [];
  const listener = await listen({ subject: 'work', onError: (error) => errors.push(error), ...options }, onChannel);
  onTestFinished(() => listener.close({ timeout: 100 }));
  return { listener, errors };
}

/** The two ends of a channel. Each of the options has its `nats`. */
export async function channelPair(connectOptions, listenOptions) {
  const served = deferred<Channel>();
  const started = await startListener(listenOptions, served.resolve);
  const near = await connect({ subject: 'work', ...connectOptions });
  onTestFinished(() => near.abort());
  return { ...started, near, far: await served.promise };
}
