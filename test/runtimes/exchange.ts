// What every runtime and the browser are held to. It uses nothing of Node.
import { Codec, clone } from '../../src/index.ts';
import { byReference, rpc } from '../../src/rpc/index.ts';
import { Picture, QuotaError, Service } from '../rpc/service.ts';
import { assertSame } from '../support/same.ts';
import { values } from '../support/values.ts';

/** Compares the outcome of `trip` for each value with a fresh one, and returns how many it compared. */
export async function eachValue(trip) {
  const failures = [];
  for (const { name, make } of values) {
    try {
      assertSame(await trip(make(), name), make());
    } catch (error) {
      failures.push(`${name}: ${error.message}`);
    }
  }
  if (failures.length > 0) throw new Error(failures.slice(0, 10).join('\n'));
  return values.length;
}

export function checkTable({ format, options }) {
  const codec = new Codec(options);
  return eachValue((value) => codec.decode(codec.encode(value, { format }), { format }));
}

export const checkClone = () => eachValue((value) => clone(value));

class Witness extends Service {
  other;

  /** Compares with a value made here, so that a fault cannot be undone on the way back. */
  compare(value, name) {
    assertSame(value, values.find((row) => row.name === name).make());
    return value;
  }

  openFile(stream) {
    const text = new Response(stream).text();
    return text.then((text) => byReference({ read: () => text, [Symbol.dispose]: () => this.events.push('disposed') }));
  }

  callBack() {
    return exchange(this.other);
  }
}

/** Serves one end of a channel whose codec is `makeCodec()`, and returns the other end. */
export function serve(channel) {
  const witness = new Witness();
  witness.other = rpc(channel, { expose: witness });
  return witness.other;
}

async function exchange(api) {
  const compared = await eachValue(api.compare);

  // Larger than a WebSocket message, and than a channel's credit.
  const pixels = (factor) => new Float32Array(600_000).map((_, i) => factor * i);
  assertSame(await api.brighten(new Picture('large', pixels(1)), 2), new Picture('large', pixels(2)));

  const numbers = Array.from({ length: 1000 }, (_, i) => i);
  assertSame(await Promise.all(numbers.map((i) => api.add(i - 1, 1))), numbers);
  const streamed = [];
  for await (const item of api.count()) if (streamed.push(item) === numbers.length) break;
  assertSame(streamed, numbers);

  const error = await api.exceedQuota().catch((error) => error);
  assertSame([error instanceof QuotaError, error.left, error.cause.message, error.remote], [true, -3, 'disk', true]);
  assertSame(await api.giveFunction().catch(({ code }) => code), 'UNSUPPORTED_VALUE');

  const controller = new AbortController();
  const waiting = api.wait(controller.signal).catch((reason) => reason);
  controller.abort('enough');
  assertSame(await waiting, 'enough');
  while (!(await api.report()).events.includes('enough'));

  const file = await api.openFile(new Blob(['text']).stream());
  assertSame(await file.read(), 'text');
  file[Symbol.dispose]();
  while (!(await api.report()).events.includes('disposed'));
  return compared;
}

/** Each end calls the other, which must `serve`; then the channel is closed. Returns how many values crossed. */
export async function converse(channel) {
  const api = serve(channel);
  const compared = (await exchange(api)) + (await api.callBack());
  await channel.close();
  return compared;
}
