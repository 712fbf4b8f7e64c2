import { MessageChannel } from 'node:worker_threads';
import { expect, onTestFinished } from 'vitest';
import { overTransport } from '../../src/channel/open.ts';
import { endpoints } from '../../src/rpc/endpoint.ts';
import { rpc } from '../../src/rpc/index.ts';
import { overPort } from '../../transports/port/index.ts';
import { makeCodec, Service } from './service.ts';

export function portPair(nearOptions?, farOptions?) {
  const { port1, port2 } = new MessageChannel();
  return closedAfterTest({ near: overPort(port1, nearOptions), far: overPort(port2, farOptions) });
}

/** `carry(deliver, bytes, isFromNear)` decides when each write arrives. */
export function memoryPair(carry) {
  const receivers = [];
  const [near, far] = [0, 1].map((side) =>
    overTransport({
      start: (receiver) => receivers.push(receiver),
      write(chunks, done) {
        const bytes = Buffer.concat(chunks);
        carry(() => receivers[1 - side].data(bytes), bytes.length, side === 0);
        done();
      },
      close() {},
      abort() {},
    }),
  );
  return closedAfterTest({ near, far });
}

export function closedAfterTest(pair) {
  onTestFinished(() => {
    pair.near.abort();
    pair.far.abort();
  });
  return pair;
}

/** `api` calls `service` over a port. `calling` and `serving` are options of `rpc`; `near` and `far`, of the channels. */
export function serve(service = new Service(), { calling, serving, near: nearOptions, far: farOptions } = {}) {
  const { near, far } = portPair({ codec: makeCodec(), ...nearOptions }, { codec: makeCodec(), ...farOptions });
  const back = rpc(far, { expose: service, ...serving });
  return { api: rpc(near, calling), back, service, near, far };
}

/** Whatever a promise rejects with. */
export const rejection = (promise) =>
  promise.then(
    () => expect.unreachable('It resolved'),
    (error) => error,
  );

/** The items of a stream that fails, and its error. */
export async function untilError(stream) {
  const items = [];
  const read = async () => {
    for await (const item of stream) items.push(item);
  };
  return { items, error: await rejection(read()) };
}

/** How many entries there are in all the tables of the ends on these channels. */
export function tableEntries(...channels): number {
  return channels.reduce((sum, channel) => {
    const { exports, imports, caller, callee } = endpoints.get(channel);
    return sum + exports.size + imports.size + caller.waiting.size + caller.settings.intercepted.size + callee.running;
  }, 0);
}
