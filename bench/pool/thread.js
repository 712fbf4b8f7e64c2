// A single worker, for the subjects that are no pool.
import { parentPort, workerData } from 'node:worker_threads';
import * as tasks from './tasks.js';

if (workerData === 'postMessage') {
  parentPort.on('message', (samples) => parentPort.postMessage(samples, [samples.buffer]));
} else if (workerData === 'comlink') {
  const { expose, transfer } = await import('comlink');
  const { default: endpoint } = await import('comlink/dist/esm/node-adapter.mjs');
  expose({ ...tasks, move: (samples) => transfer(samples, [samples.buffer]) }, endpoint(parentPort));
} else {
  const [{ rpc }, { overPort }] = await Promise.all([import('cablegram/rpc'), import('cablegram/port')]);
  rpc(overPort(parentPort), { expose: { ...tasks, move: tasks.echo }, transfer: ['move'] });
}
