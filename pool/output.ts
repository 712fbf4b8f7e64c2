// Node holds back what a thread prints until its last write has been confirmed, which a busy thread never hears. So the
// output of a task that gets stuck would be lost. Here it leaves at once, by a port of its own.
import type { Writable } from 'node:stream';
import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';

type StreamName = 'stdout' | 'stderr';
type Output = [name: StreamName, chunk: string | Uint8Array, encoding: BufferEncoding];

/** In the thread. */
export function sendOutput(port: MessagePort): void {
  for (const name of ['stdout', 'stderr'] as const) {
    const stream: Writable = process[name];
    stream._writev = (chunks, done) => {
      // A small Buffer is a part of a large pool, all of which would be copied.
      for (const { chunk, encoding } of chunks)
        port.postMessage([name, typeof chunk === 'string' ? chunk : new Uint8Array(chunk), encoding] satisfies Output);
      done();
    };
  }
}

/** In the pool. Returns what to call when the thread has ended, to print the rest. */
export function printOutput(port: MessagePort): () => void {
  const print = ([name, chunk, encoding]: Output): unknown => process[name].write(chunk, encoding);
  port.on('message', print).unref();
  return () => {
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) print(next.message);
    port.close();
  };
}
