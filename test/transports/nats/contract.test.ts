import { describe } from 'vitest';
import { channelContract } from '../contract/suite.ts';
import { channelPair, client, program, sharedServer } from './setup.ts';

describe.skipIf(!program)('with nats-server', () => {
  const server = sharedServer();

  channelContract('NATS', async (nearOptions, farOptions) => {
    const [ours, theirs] = [await client(server), await client(server)];
    const { near, far } = await channelPair(
      { ...nearOptions, nats: ours, heartbeat: 700 },
      { ...farOptions, nats: theirs },
    );
    return { near, far, kill: () => theirs.close() };
  });
});
