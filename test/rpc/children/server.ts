import { existsSync } from 'node:fs';
import { rpc } from '../../../src/rpc/index.ts';
import { parent } from '../../../transports/process/index.ts';
import { makeCodec, Service } from '../service.ts';

const service = Object.assign(new Service(), { crash: () => process.exit(7), heap, work, workLater, workLarge });
rpc(parent({ codec: makeCodec() }), { expose: service });

function heap() {
  service.events = [];
  globalThis.gc?.();
  return process.memoryUsage().heapUsed;
}

/** Keeps the thread until the file appears, and says whether it did. */
function work(file?: string) {
  const end = Date.now() + 20_000;
  while (file && !existsSync(file) && Date.now() < end) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
  return !file || existsSync(file);
}

async function workLater(file?: string) {
  await null;
  await null;
  return work(file);
}

/** Takes a second in any case, which is how long the answer before it may then take to leave. */
function workLarge(file?: string) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
  return work(file) && new Uint8Array(2 ** 20);
}
