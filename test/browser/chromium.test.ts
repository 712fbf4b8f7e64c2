import { describe, expect, onTestFinished, test } from 'vitest';
import { decode, encode } from '../../src/index.ts';
import { rpc } from '../../src/rpc/index.ts';
import { webSocketOf } from '../../transports/websocket/index.ts';
import { makeCodec } from '../rpc/service.ts';
import { serve } from '../runtimes/exchange.ts';
import { executablePath, useBrowser } from '../support/browser.ts';
import { sleep, until } from '../support/channels.ts';
import { Cutter } from '../support/cutter.ts';
import { formats } from '../support/formats.ts';
import { values } from '../support/values.ts';
import { startServer, ws } from '../transports/internal/network/kinds.ts';
import { BLOCK_BYTES, BLOCKS, Flood } from './flood.ts';
import { startSite } from './site.ts';

const origin = await startSite();
const visit = useBrowser();
const BOTH_WAYS = 2 * values.length;

/** `step` runs one of those in pages/page.ts. An uncaught error in the page fails the test. */
async function openPage(path = '/') {
  const { page, errors } = await visit(origin + path);
  onTestFinished(() => expect(errors).toEqual([]));
  async function step(...args) {
    const { value, error } = await page.evaluate((args) => globalThis.step(...args), args);
    if (error) throw Object.assign(new Error(), error);
    return value;
  }
  return { page, step };
}

async function listen(onChannel?, options?) {
  const started = await startServer(ws, { codec: makeCodec(), origins: [origin], ...options }, onChannel);
  return { ...started, url: `ws://127.0.0.1:${started.port}` };
}

describe.skipIf(!executablePath)('in Chromium', () => {
  describe.each([
    ['an ordinary page', '/'],
    ['a page that may not evaluate code', '/strict'],
  ])('%s', (_name, path) => {
    test('runs the value table in every format', async () => {
      const { step } = await openPage(path);
      for (const { name } of [...formats, { name: 'clone' }]) {
        expect(await step('table', name), name).toBe(values.length);
      }
    });

    test('exchanges values, instances and calls with a Node server', async () => {
      const { url, accepted, errors } = await listen(serve, { token: 'secret' });
      const { step } = await openPage(path);
      await step('open', 'connect', { url, token: 'secret' });
      expect(await step('converse')).toBe(BOTH_WAYS);
      expect(await accepted[0].channel.closed).toBeUndefined();
      expect(errors).toEqual([]);
    });
  });

  test('a codec breaks the security policy once, and with compile: false never', async () => {
    for (const [options, violations] of [
      [{}, ['eval']],
      [{ compile: false }, []],
    ]) {
      const { step } = await openPage('/strict');
      expect(await step('repeatShapes', options)).toBe(1000);
      expect(await step('violations')).toEqual(violations);
    }
  });

  test.each(['worker', 'MessageChannel', 'streams', 'overWebSocket'])('both ends call over %s', async (link) => {
    const { step } = await openPage();
    await step('open', link, link === 'overWebSocket' ? { url: (await listen(serve)).url } : { role: 'serve' });
    expect(await step('converse')).toBe(BOTH_WAYS);
  });

  test('a web worker that awaits before it opens its channel answers', async () => {
    const { step } = await openPage();
    await step('open', 'worker', { role: 'late' });
    expect(await step('converse')).toBe(BOTH_WAYS);
  });

  test("a worker draws on the page's canvas, with images that are copied or moved", async () => {
    const { step } = await openPage();
    const [red, green] = [
      [255, 0, 0, 255],
      [0, 255, 0, 255],
    ];
    expect(await step('draw', false)).toEqual({ shown: [...red, ...green], read: red, left: [1, 4] });
    expect(await step('draw', true)).toEqual({ shown: [...red, ...green], read: red, left: [0, 0] });
  });

  test('a canvas that cannot move is refused, and the rest of its message stays', async () => {
    const { step } = await openPage();
    expect(await step('refuseCanvas')).toEqual({ code: 'UNSUPPORTED_VALUE', width: 1 });
  });

  test('an ImageData travels beside a view on its pixels, and is cloned', async () => {
    const { step } = await openPage();
    expect(await step('copyImage')).toEqual({ sent: [7, 7], cloned: [7, 'display-p3', true] });
  });

  test.each([{}, { plain: 'json' }])(
    'a page agrees on a subprotocol with a server that deflates, with %j',
    async (options) => {
      const served = { protocols: ['v2'], plain: 'json', perMessageDeflate: true };
      const { url, accepted } = await listen(() => {}, served);
      const { step } = await openPage();
      await expect(step('open', 'connect', { url, protocols: ['v1'], ...options })).rejects.toMatchObject({
        code: 'REFUSED',
      });
      await step('open', 'connect', { url, protocols: ['v1', 'v2'], ...options });
      expect(await step('closeWithCode', 4001)).toBe('v2');
      expect(await accepted[0].channel.receive()).toBe('last');
      await accepted[0].channel.closed;
      expect(webSocketOf(accepted[0].channel).closeCode).toBe(options.plain && 4001);
    },
  );

  test('a Buffer arrives as a Uint8Array', async () => {
    const { step } = await openPage();
    const { kind, bytes } = await step('transcode', [...encode(Buffer.of(1, 2))]);
    expect([kind, decode(Uint8Array.from(bytes))]).toStrictEqual(['Uint8Array', Uint8Array.of(1, 2)]);
  });

  test('nothing is lost over a connection that keeps being cut', async () => {
    const { port, accepted } = await listen(serve);
    const cutter = await new Cutter(port).start();
    onTestFinished(() => cutter.close());
    cutter.nextBudget = () => 2_000_000;
    const { step } = await openPage();
    await step('open', 'connect', { url: `ws://127.0.0.1:${cutter.port}`, reconnect: { maxDelay: 10 } });
    expect(await step('converse')).toBe(BOTH_WAYS);
    expect(cutter.cuts).toBeGreaterThan(3);
    expect(accepted).toHaveLength(1);
  });

  describe('a sleeping reader stops a sender that awaits', () => {
    /** The reader's credit and the sender's high-water mark, with room to spare: a tenth of the flood. */
    const BOUND = 5 * 2 ** 20;

    async function expectToStall(sent) {
      await until(sent);
      for (let last = 0; last !== (await sent()); await sleep(300)) last = await sent();
      expect((await sent()) * BLOCK_BYTES).toBeLessThan(BOUND);
    }

    test('in the page', async () => {
      let flood;
      const { url } = await listen((channel) => {
        flood = new Flood(channel);
      });
      const { step } = await openPage();
      await step('open', 'connect', { url });
      await expectToStall(() => flood?.sent);
      expect(await step('drain')).toBe(BLOCKS);
    });

    test('in the server', async () => {
      const { url, accepted } = await listen();
      const { step } = await openPage();
      await step('open', 'connect', { url });
      await step('flood');
      await expectToStall(() => step('sent'));
      expect(await Flood.drain(accepted[0].channel)).toBe(BLOCKS);
    });

    test('in a web worker', async () => {
      const { page, step } = await openPage();
      const [worker] = await Promise.all([page.waitForEvent('worker'), step('open', 'worker', { role: 'sleep' })]);
      await step('flood');
      await expectToStall(() => step('sent'));
      await until(() => worker.evaluate(() => 'drain' in globalThis));
      expect(await worker.evaluate(() => globalThis.drain())).toBe(BLOCKS);
    });
  });

  describe('failures', () => {
    test.each([
      ['a page from another origin', { origins: [] }, 'origin'],
      ['a wrong token', { token: 'other' }, 'token'],
    ])('%s is REFUSED', async (_name, options, hint) => {
      const { url, accepted } = await listen(undefined, options);
      const { step } = await openPage();
      await expect(step('open', 'connect', { url, token: 'secret' })).rejects.toMatchObject({
        code: 'REFUSED',
        message: expect.stringContaining(hint),
      });
      expect(accepted).toEqual([]);
    });

    test('a call to a server that goes away is CLOSED', async () => {
      const { url } = await listen((channel) => rpc(channel, { expose: { leave: () => channel.abort() } }));
      const { step } = await openPage();
      await step('open', 'connect', { url });
      await expect(step('call', 'leave')).rejects.toMatchObject({ code: 'CLOSED' });
    });

    test('a call to a worker that does not load is CLOSED', async () => {
      const { step } = await openPage();
      await step('open', 'missingWorker');
      await expect(step('call', 'add')).rejects.toMatchObject({ code: 'CLOSED' });
    });

    test("closing the page ends the server's channel", async () => {
      const { url, accepted } = await listen(serve);
      const { page, step } = await openPage();
      await step('open', 'connect', { url });
      await page.close();
      expect(await accepted[0].channel.closed).toMatchObject({ code: 'CLOSED' });
    });
  });
});
