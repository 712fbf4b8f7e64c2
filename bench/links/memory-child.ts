// A fresh process whose memory is measured. Its last message is the figure, in bytes.
import { setTimeout as sleep } from 'node:timers/promises';
import { parent } from 'cablegram/process';
import * as socket from 'cablegram/socket';
import * as websocket from 'cablegram/websocket';

const [task, size] = [process.argv[2], Number(process.argv[3])];
const channel = parent();

async function settled(): Promise<NodeJS.MemoryUsage> {
  for (let round = 0; round < 3; round++) {
    globalThis.gc?.();
    await sleep(30);
  }
  return process.memoryUsage();
}

const live = ({ heapUsed, external }: NodeJS.MemoryUsage): number => heapUsed + external;

/** How far above its present size the process gets while `work` runs. */
async function rise(work: () => Promise<unknown>): Promise<number> {
  const { rss } = await settled();
  await work();
  return process.resourceUsage().maxRSS * 1024 - rss;
}

async function serve(listen: typeof socket.listen): Promise<number> {
  const server = await listen({}, (client) => client.onMessage((message) => client.send(message)));
  const before = await settled();
  await channel.send(server.address.port);
  await channel.receive();
  const after = await settled();
  await server.close();
  return (live(after) - live(before)) / size;
}

const TASKS: Record<string, () => Promise<number>> = {
  receive: () => rise(() => channel.send('ready').then(() => channel.receive())),
  send() {
    const samples = new Float64Array(size / 8).fill(1);
    return rise(() => channel.send(samples, { borrow: true }));
  },
  async idle() {
    const before = await settled();
    await channel.send('ready');
    await channel.receive().then((message) => channel.send(message));
    await channel.receive();
    return live(await settled()) - live(before);
  },
  socket: () => serve(socket.listen),
  websocket: () => serve(websocket.listen),
};

await channel.send(await TASKS[task]());
