// Makes a million calls of every outcome to server.ts, and prints what they left behind.
import { getEventListeners } from 'node:events';
import { rpc } from '../../../src/rpc/index.ts';
import { fork } from '../../../transports/process/index.ts';

const child = fork(process.argv[2]);
const api = rpc(child, { timeout: 600_000 });
const { signal } = new AbortController();
// It stays open throughout, as a subscription would.
const lasting = api.never().catch((error) => error.code);

async function rare() {
  const controller = new AbortController();
  const calls = [api.wait(controller.signal), api.exceedQuota(), api.nothing(), api.giveFunction(), api.echo(rare)];
  controller.abort();
  await Promise.allSettled(calls);
  for await (const _ of api.each(1, 2)) break;
}

async function makeCalls(thousands: number) {
  for (let round = 0; round < thousands; round++) {
    const calls = Array.from({ length: 994 }, (_, i) => (i % 50 === 0 ? api.add(i, 1, { signal }) : api.echo(i)));
    await Promise.all([...calls, rare()]);
  }
  const there = await api.heap();
  globalThis.gc();
  return [process.memoryUsage().heapUsed, there];
}

const before = await makeCalls(50);
const after = await makeCalls(1000);
const timers = process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;
await child.close();
const growth = after.map((bytes, end) => bytes - before[end]);
const listeners = getEventListeners(signal, 'abort').length;
console.log(JSON.stringify({ growth, timers, listeners, lasting: await lasting }));
