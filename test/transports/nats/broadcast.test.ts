import { describe, expect, it } from 'vitest';
import { xml } from '../../../src/formats/xml/index.ts';
import { Codec, decode, defineClass, encode, t } from '../../../src/index.ts';
import { publish, subscribe } from '../../../transports/nats/index.ts';
import { drain, range } from '../../support/channels.ts';
import { client, program, sharedServer } from './setup.ts';

class Reading {
  constructor(public samples: Float64Array) {}
}

const codec = new Codec({ types: [defineClass(Reading, { name: 'Reading' })] });
const subject = 'news.today';

describe.skipIf(!program)('publish and subscribe', () => {
  const server = sharedServer('max_payload: 4096');

  /** Subscribes, publishes, and closes the subscription when all has arrived. */
  async function subscribed(options, messages: unknown[]) {
    const nats = await client(server);
    const subscription = subscribe({ nats, subject, ...options });
    for (const message of messages) nats.publish(subject, typeof message === 'string' ? message : encode(message));
    await nats.flush();
    subscription.close();
    return subscription;
  }

  it.each([undefined, xml])('fan out to every subscriber, also one that comes late (format %#)', async (format) => {
    const nats = await client(server);
    const readings = range(100).map((index) => new Reading(Float64Array.of(index, -0)));
    const early = subscribe({ nats, subject, codec, format });
    for (const reading of readings.slice(0, 60)) publish({ nats, subject, codec, format }, reading);
    const late = subscribe({ nats, subject: 'news.*', codec, format });
    for (const reading of readings.slice(60)) publish({ nats, subject, codec, format }, reading);
    await nats.drain();
    expect(await drain(early)).toStrictEqual(readings);
    expect(await drain(late)).toStrictEqual(readings.slice(60));
  });

  it('share messages out within a queue group', async () => {
    const nats = await client(server);
    const members = range(2).map(() => drain(subscribe<number>({ nats, subject, queue: 'workers' })));
    for (const index of range(100)) publish({ nats, subject }, index);
    await nats.drain();
    expect((await Promise.all(members)).flat().sort((a, b) => a - b)).toEqual(range(100));
  });

  it('send what decode reads, as it was when published', async () => {
    const nats = await client(server);
    const plain = nats.subscribe(subject, { max: 2 });
    const message = Uint8Array.of(1);
    publish({ nats, subject }, message);
    publish({ nats, subject }, message.fill(2));
    expect((await drain(plain)).map(({ data }) => decode(data))).toEqual([Uint8Array.of(1), Uint8Array.of(2)]);
  });

  it('take a message of max_payload, and refuse one byte more, naming the limit', async () => {
    const nats = await client(server);
    const subscription = subscribe({ nats, subject });
    const fits = range(100)
      .map((less) => 'x'.repeat(4096 - less))
      .find((text) => encode(text).length === 4096);
    const refusal = { code: 'LIMIT', message: expect.stringContaining('max_payload is 4096') };
    expect(() => publish({ nats, subject }, `${fits}x`)).toThrow(expect.objectContaining(refusal));
    publish({ nats, subject }, fits);
    expect((await subscription.next()).value).toBe(fits);
  });

  it('throw at a bad message, and can be read on', async () => {
    const subscription = await subscribed({}, ['{"json":1}', 2]);
    await expect(drain(subscription)).rejects.toMatchObject({ code: 'MALFORMED' });
    expect(await drain(subscription)).toEqual([2]);
  });

  it('give onError the messages that fail as or limits', async () => {
    const codes = [];
    const options = { as: t.array(t.int()), limits: { maxBytes: 100 }, onError: ({ code }) => codes.push(code) };
    expect(await drain(await subscribed(options, [[1], [0.5], range(500), [2]]))).toEqual([[1], [2]]);
    expect(codes).toEqual(['TYPE_MISMATCH', 'LIMIT']);
  });

  it('end with LIMIT, after what was kept, when the reader falls too far behind', async () => {
    const subscription = await subscribed({ maxQueuedBytes: 2000 }, range(100));
    const read = [];
    const reading = (async () => {
      for await (const message of subscription) read.push(message);
    })();
    await expect(reading).rejects.toMatchObject({ code: 'LIMIT' });
    expect(read.length).toBeGreaterThan(5);
    expect(read).toEqual(range(read.length));
  });

  it('unsubscribe when the loop is left or the signal fires', async () => {
    const nats = await client(server);
    const stop = new AbortController();
    const [left, stopped] = [subscribe({ nats, subject }), subscribe({ nats, subject: 'quiet', signal: stop.signal })];
    publish({ nats, subject }, 1);
    for await (const _ of left) break;
    const waiting = drain(stopped);
    stop.abort('enough');
    await expect(waiting).rejects.toBe('enough');
    expect(nats.protocol.subscriptions.size()).toBe(0);
  });

  it('refuse bad options and a closed connection', async () => {
    const nats = await client(server);
    const code = (code: string) => expect.objectContaining({ code });
    expect(() => publish({ nats, subject: 'news.*' }, 1)).toThrow(code('BAD_OPTION'));
    expect(() => subscribe({ nats, subject: 'news.>.today' })).toThrow(code('BAD_OPTION'));
    expect(() => subscribe({ nats, subject, queue: 'two words' })).toThrow(code('BAD_OPTION'));
    await nats.close();
    expect(() => publish({ nats, subject }, 1)).toThrow(code('CLOSED'));
    expect(() => subscribe({ nats, subject })).toThrow(code('CLOSED'));
  });
});
