import { setTimeout as sleep } from 'node:timers/promises';
import { byReference, currentCall } from 'cablegram/rpc';
import { who } from './tasks.js';

export * from './tasks.js';

let settings;
const seen = [];

export const say = (line) => console.log(line);
export const state = () => ({ who: who(), settings, seen });
export const meta = () => currentCall().meta;
export const useRemote = (remote) => remote.greet();

export function configure(given) {
  settings = given;
  return who();
}

/** Notes its start and its end, so that an overlap shows. */
export async function remember(entry, ms) {
  seen.push(entry);
  if (ms) await sleep(ms);
  seen.push(entry);
  return who();
}

export function work(ms, onStart) {
  onStart();
  for (const end = performance.now() + ms; performance.now() < end; );
}

export function counter() {
  let count = 0;
  return byReference({ slowNext: () => sleep(200, ++count) });
}

export const around = [async (call, next) => (call.method === 'add' ? 100 + (await next()) : next())];
