// What a page does when its network changes, when the user comes back to it, and when it is closed.
import { describe, expect, test } from 'vitest';
import { executablePath, useBrowser } from '../support/browser.ts';
import { sleep, until } from '../support/channels.ts';
import { echo, startServer, ws } from '../transports/internal/network/kinds.ts';
import { startFront } from '../transports/internal/stay/support.ts';
import { bundleForBrowser, servePage } from './entries.ts';

const visit = useBrowser();
/** With these, only what is being tested can end a connection or a channel before the test's time is up. */
const NEVER = 600_000;

async function openPage(entry, onChannel = echo) {
  const { outputFiles } = await bundleForBrowser(
    `import * as library from './transports/${entry}/browser.ts'; Object.assign(globalThis, library, { told: [] });`,
  );
  const url = await servePage('<script type="module" src="/page.js"></script>', { '/page.js': outputFiles[0].text });
  const options = { origins: [new URL(url).origin], heartbeat: NEVER, reconnect: { timeout: NEVER } };
  const server = await startServer(ws, options, onChannel);
  const front = await startFront(server.port);
  const { page, errors } = await visit(url);
  const told = () => page.evaluate(() => globalThis.told);
  const stay = (options = {}) =>
    page.evaluate(
      ([url, options]) => {
        const onState = (state, error) => globalThis.told.push(error ? `${state} ${error.code}` : state);
        const onOpen = (channel) => Object.assign(globalThis, { channel });
        globalThis.stayConnected(url, { ...options, onState, onOpen });
      },
      [`ws://127.0.0.1:${front.port}`, { heartbeat: NEVER, ...options }],
    );
  const open = async (options?) => {
    await stay(options);
    await until(async () => (await told()).includes('open') && server.accepted.length === 1);
  };
  return { ...server, front, page, errors, told, stay, open };
}

// Headless Chromium keeps every page visible, so that event is made by hand.
const becomeVisible = (page) =>
  page.evaluate(() => document.dispatchEvent(new Event('visibilitychange', { bubbles: true })));

async function goOnline(page) {
  await page.context().setOffline(true);
  await page.context().setOffline(false);
}

describe.skipIf(!executablePath)('in Chromium', () => {
  test.each([
    ['the network is back', 'lite', goOnline],
    ['the page is visible', 'websocket', becomeVisible],
  ])('a dead connection is replaced as soon as %s (%s)', async (_name, entry, wake) => {
    const { front, page, errors, told, open, accepted } = await openPage(entry);
    await open();
    front.freeze();
    await page.evaluate(() => globalThis.channel.send('into the void'));
    await wake(page);
    expect(await page.evaluate(() => globalThis.channel.receive())).toBe('into the void');
    expect([await told(), accepted.length, errors]).toEqual([['open', 'reconnecting TIMEOUT', 'open'], 1, []]);
  });

  test('a connection that answers is kept', async () => {
    const { page, told, open } = await openPage('lite');
    await open();
    await becomeVisible(page);
    await sleep(2200);
    expect(await told()).toEqual(['open']);
  });

  test('without reconnect, a dead connection ends its channel', async () => {
    const { front, page, told, open, accepted } = await openPage('lite');
    await open({ reconnect: false, handshakeTimeout: 1500 });
    front.freeze();
    await becomeVisible(page);
    await until(() => accepted.length === 2);
    expect(await told()).toContain('reconnecting TIMEOUT');
  });

  test('a pause between attempts ends when the network is back', async () => {
    const { front, page, told, stay } = await openPage('lite');
    await page.evaluate(() => {
      globalThis.setTimeout = () => 0;
    });
    front.down = true;
    await stay();
    await until(async () => (await told()).length === 1);
    front.down = false;
    await page.evaluate(() => dispatchEvent(new Event('online')));
    await until(async () => (await told()).includes('open'));
  });

  test.each([
    ['closed', (page) => page.close({ runBeforeUnload: true })],
    ['reloaded', (page) => page.reload()],
  ])('a page that is %s ends its channel at once, after its own last words', async (_name, leave) => {
    const { page, open, accepted } = await openPage('lite', () => {});
    await open();
    const heard = [];
    accepted[0].channel.onMessage((message) => heard.push(message));
    await page.evaluate(() => {
      addEventListener('pagehide', () => globalThis.channel.send('pagehide'));
      document.addEventListener('visibilitychange', () => globalThis.channel.send('hidden'));
    });
    await leave(page);
    expect((await accepted[0].channel.closed).code).toBe('CLOSED');
    expect(heard.sort()).toEqual(['hidden', 'pagehide']);
  });

  test("a proxy's 1001 is a cut, after which the channel goes on", async () => {
    const { page, told, open, accepted } = await openPage('lite');
    await open();
    const GOING_AWAY = Uint8Array.of(0x88, 2, 1001 >> 8, 1001 & 255);
    accepted[0].peer.request.socket.end(GOING_AWAY);
    await until(async () => (await told()).length === 3);
    await page.evaluate(() => globalThis.channel.send('still here'));
    expect(await page.evaluate(() => globalThis.channel.receive())).toBe('still here');
    expect([await told(), accepted.length]).toEqual([['open', 'reconnecting CLOSED', 'open'], 1]);
  });
});
