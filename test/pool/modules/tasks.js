import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { threadId } from 'node:worker_threads';

const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
let kept;

export const add = (a, b) => a + b;
export const echo = (value) => value;
export const who = () => `${process.pid}/${threadId}`;
export const word = () => process.env.WORD;
export const print = (...lines) => void lines.map((line) => console.log(line));
export const heapLimit = () => getHeapStatistics().heap_size_limit;
export const exit = (code) => process.exit(code);
export const zeros = (length) => new Uint8Array(length);
export const keptLength = () => kept.length;
export const increment = (counters) => Atomics.add(counters, 0, 1);

export function never(onStart) {
  onStart?.();
  return new Promise(() => {});
}

export function fail(message) {
  throw Object.assign(new RangeError(message), { code: 'E_RANGE' });
}

export function crash(message) {
  setImmediate(() => fail(message));
  return never();
}

export const crashLater = (message) => void setTimeout(fail, 20, message);

export function spin(onStart) {
  onStart?.(process.pid);
  for (;;);
}

export function printAndSpin(...lines) {
  print(...lines);
  process.stderr.write(Buffer.from('bytes'));
  spin();
}

/** Keeps the thread until the file appears. */
export function blockUntil(file, onStart) {
  onStart?.();
  while (file && !existsSync(file)) pause(2);
  return who();
}

export async function waitUntil(file, onStart) {
  onStart?.();
  while (!existsSync(file)) await sleep(2);
  return who();
}

export async function tidyOnAbort(log, { signal, onStart }) {
  onStart();
  await new Promise((resolve) => signal.addEventListener('abort', resolve));
  await sleep(150);
  appendFileSync(log, 'tidied');
}

/** Notes each run in a file, and dies after that if told to. */
export function note(log, id, dies) {
  appendFileSync(log, `${id}\n`);
  if (dies) process.exit(7);
  return id;
}

export function hog() {
  for (const heap = []; ; ) heap.push(new Array(100_000).fill(heap.length));
}

export function double(samples) {
  for (let i = 0; i < samples.length; i++) samples[i] *= 2;
  kept = samples;
  return samples;
}

export async function* count(limit) {
  for (let i = 0; i < limit; i++) yield i;
}

export async function sum(numbers, { onProgress }) {
  let total = 0;
  for await (const number of numbers) {
    total += number;
    await onProgress(total);
  }
  return total;
}

export function reportAndSpin(count, report) {
  for (let n = 1; n <= count; n++) report(n);
  spin();
}

export const unsendable = () => ({ reply() {} });

export async function* failAndHang() {
  try {
    yield unsendable();
  } finally {
    await never();
  }
}

export async function* twice(numbers) {
  for await (const number of numbers) yield 2 * number;
}
