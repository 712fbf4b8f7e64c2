import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
// With any argument, Node 26 would collect only the young generation.
const collect = runInNewContext('gc');

/** The heap and the array buffers, after collecting garbage. */
export async function liveBytes(): Promise<number> {
  // Weak references are let go, and array buffers swept, only after a first collection and a pause.
  for (let round = 0; round < 3; round++) {
    await sleep(20);
    collect();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
