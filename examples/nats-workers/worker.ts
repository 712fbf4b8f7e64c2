// One worker. Any number of these can run, wherever the NATS server can be reached.
import { connect as connectNats } from '@nats-io/transport-node';
import { listen, publish } from 'cablegram/nats';
import { codec, FINISHED, JOBS, type Recording, RecordingType, type Summary } from './jobs.ts';

const [address, name] = process.argv.slice(2);
const nats = await connectNats({ servers: address });

const listener = await listen<Summary, Recording>(
  { nats, subject: JOBS, codec, as: RecordingType },
  async (channel) => {
    for await (const recording of channel) {
      const peak = recording.peak();
      publish({ nats, subject: FINISHED }, name);
      await channel.send({ peak, worker: name });
    }
  },
);

process.send?.('listening');
process.once('disconnect', async () => {
  await listener.close();
  await nats.close();
});
