// Two processes that talk through a nats-server of their own.
import { connect as connectNats, type NatsConnection } from '@nats-io/transport-node';
import { connect, listen, publish, subscribe } from 'cablegram/nats';
import { type Options, Packr } from 'msgpackr';
import { NatsServer } from '../../test/support/nats.ts';
import { findProgram } from '../../test/support/programs.ts';
import { channelWire, type Job, type LinkKind, spawnFar, type Wire } from './wire.ts';

/** `near` is to call `ready` once the far end can reach it. */
function throughServer(
  near: (nats: NatsConnection, job: Job, ready: () => void) => Promise<Wire>,
  far: (nats: NatsConnection, job: Job) => Promise<Wire>,
): LinkKind {
  return {
    async near(job) {
      const server = await new NatsServer(findProgram('nats-server') as string).start();
      process.once('exit', () => server.kill());
      const ready = (): void => {
        const child = spawnFar({ ...job, port: server.port });
        process.once('exit', () => child.kill());
      };
      return { wire: await near(await server.connect(), job, ready), stop: () => server.kill() };
    },
    far: async (job) => far(await connectNats({ servers: `127.0.0.1:${job.port}` }), job),
  };
}

/** Each end publishes to the other's subject. `open` subscribes to its own. */
function overSubjects(open: (nats: NatsConnection, job: Job, own: string, other: string) => Wire): LinkKind {
  return throughServer(
    async (nats, job, ready) => {
      const wire = open(nats, job, 'near', 'far');
      const started = nats.subscribe('started', { max: 1 });
      await nats.flush();
      ready();
      await started[Symbol.asyncIterator]().next();
      return wire;
    },
    async (nats, job) => {
      const wire = open(nats, job, 'far', 'near');
      nats.publish('started');
      return wire;
    },
  );
}

function plainClient(options: Options): LinkKind {
  return overSubjects((nats, { arrayBytes }, own, other) => {
    const [out, back] = [0, 1].map(() => new Packr({ moreTypes: arrayBytes > 0, ...options }));
    let listener: (message: unknown) => void;
    nats.subscribe(own, { callback: (_error, { data }) => listener(back.unpack(data)) });
    return {
      send: (message) => nats.publish(other, out.pack(message)),
      onMessage(given) {
        listener = given;
      },
    };
  });
}

export const NATS_KINDS: Record<string, LinkKind> = {
  nats: throughServer(
    (nats, job, ready) =>
      new Promise((resolve) => {
        listen({ nats, subject: 'near' }, (channel) => resolve(channelWire(channel, job))).then(ready);
      }),
    async (nats, job) => channelWire(await connect({ nats, subject: 'near' }), job),
  ),
  'nats publish': overSubjects((nats, _job, own, other) => {
    const subscription = subscribe({ nats, subject: own });
    return {
      send: (message) => publish({ nats, subject: other }, message),
      async onMessage(listener) {
        for await (const message of subscription) listener(message);
      },
    };
  }),
  'NATS client + msgpackr': plainClient({ useRecords: false }),
  'NATS client + msgpackr records': plainClient({}),
  'NATS client + msgpackr, keys sent once': plainClient({ sequential: true }),
};
