// A page has no zlib, and imports fflate when it first needs it.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { Group, statsOf, subchannel } from '../../src/index.ts';
import { executablePath, useBrowser } from '../support/browser.ts';
import { manifest, ROOT } from '../support/package.ts';
import { startServer, ws } from '../transports/internal/network/kinds.ts';
import { servePage } from './entries.ts';

const visit = useBrowser();
const MAIN = '<script type="module" src="/stdin.js"></script>';

const script = (connectFrom, subchannelFrom) => `
  import { connect } from '${connectFrom}';
  import { subchannel } from '${subchannelFrom}';
  globalThis.talk = async (url, options) => {
    const channel = await connect(url, options);
    let same = 0;
    for (const end of [channel, subchannel(channel, 'news')]) {
      for (const lines of [1, 50, 20000, 50]) {
        const text = Array.from({ length: lines }, (_, n) => 'this is line ' + n).join();
        await end.send(text);
        if ((await end.receive()) === text) same++;
      }
    }
    await channel.close();
    return same;
  };`;
const FULL = script('cablegram/websocket', 'cablegram');
const LITE = script('cablegram/lite', 'cablegram/lite');

async function bundled(contents, splitting) {
  const options = { bundle: true, write: false, platform: 'browser', format: 'esm', outdir: '/', splitting };
  const { outputFiles } = await build({ stdin: { contents, resolveDir: ROOT }, ...options });
  return servePage(MAIN, Object.fromEntries(outputFiles.map(({ path, text }) => [path, text])));
}

function unbundled(contents, imports = { fflate: '/fflate.js' }) {
  const built = readdirSync(join(ROOT, 'dist'), { recursive: true }).filter((file) => file.endsWith('.js'));
  for (const path of ['', '/websocket', '/lite']) {
    const target = manifest.exports[`.${path}`];
    imports[`cablegram${path}`] = (target.browser ?? target).default;
  }
  return servePage(`<script type="importmap">${JSON.stringify({ imports })}</script>${MAIN}`, {
    ...Object.fromEntries(built.map((file) => [`/dist/${file}`, readFileSync(join(ROOT, 'dist', file))])),
    '/fflate.js': readFileSync(join(ROOT, 'node_modules/fflate/esm/browser.js')),
    '/stdin.js': contents,
  });
}

/** The server echoes the first channel, and answers the subchannel by a broadcast. */
async function open(site) {
  const { server, port } = await startServer(ws, { compress: true, origins: [new URL(site).origin] }, (client) => {
    client.onMessage((text) => client.send(text));
    const news = subchannel(client, 'news');
    const room = new Group().add(news);
    news.onMessage((text) => room.send(text));
  });
  const { page, errors } = await visit(site);
  const fetched = [];
  page.on('request', (request) => fetched.push(request.url()));
  const talk = (compress, more) =>
    page.evaluate(
      (args) => globalThis.talk(...args).catch(({ code, message }) => ({ code, message })),
      [`ws://127.0.0.1:${port}`, { compress, ...more }],
    );
  return { page, server, talk, errors, fetched };
}

describe.skipIf(!executablePath)('compress in Chromium', () => {
  test.each([
    ['one bundle', () => bundled(FULL, false), false],
    ['a split bundle', () => bundled(FULL, true), true],
    ['no bundle', () => unbundled(FULL), true],
    ['one bundle of cablegram/lite', () => bundled(LITE, false), false],
    ['cablegram/lite with no bundle', () => unbundled(LITE), true],
  ])('shrinks messages both ways, from %s', async (_, serve, fetchesLater) => {
    const { server, talk, errors, fetched } = await open(await serve());
    expect(await talk(true)).toBe(8);
    const stats = statsOf(server);
    expect(stats.wireBytesReceived).toBeLessThan(stats.bytesReceived / 4);
    expect(stats.wireBytesSent).toBeLessThan(stats.bytesSent / 4);
    expect(fetched.some((url) => url.includes('fflate'))).toBe(fetchesLater);
    expect(errors).toEqual([]);
  });

  test('a fetch of fflate that stalls ends at handshakeTimeout', async () => {
    const { page, talk } = await open(await bundled(FULL, true));
    await page.route(/fflate/, () => {});
    expect(await talk(true, { handshakeTimeout: 200 })).toMatchObject({ code: 'TIMEOUT' });
  });

  test('a page that cannot load fflate is told so, and can connect without compress', async () => {
    const { talk } = await open(await unbundled(FULL, {}));
    expect(await talk(true)).toEqual({ code: 'IO', message: expect.stringMatching(/compress.*fflate/) });
    expect(await talk(false)).toBe(8);
  });
});
