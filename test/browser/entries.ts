// The entry points that a page can import, and a page that imports them all.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { build } from 'esbuild';
import { expect, onTestFinished } from 'vitest';
import { entries, ROOT } from '../support/package.ts';

/** Bundles a module for a browser. It fails if the module imports one of Node's. */
export const bundleForBrowser = (contents) =>
  build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    write: false,
    platform: 'browser',
    format: 'esm',
    logLevel: 'silent',
  });

const bundled = await Promise.allSettled(entries.map(({ name }) => bundleForBrowser(`export * from '${name}'`)));

export const browserEntries = entries.filter((_, i) => bundled[i].status === 'fulfilled').map(({ name }) => name);

/** The script of the page. It leaves its result in the global `outcome`. */
export const SCRIPT = `
${browserEntries.map((name, i) => `import * as entry${i} from '${name}';`).join('\n')}
import { channelPair, clone } from 'cablegram';
import { rpc } from 'cablegram/rpc';

const [near, far] = channelPair();
rpc(far, { expose: { count: (stock) => stock.get('tea') } });
rpc(near).count(clone(new Map([['tea', 2]]))).then((count) => {
  const loaded = [${browserEntries.map((_, i) => `entry${i}`)}].filter((entry) => Object.keys(entry).length > 0);
  globalThis.outcome = { count, loaded: loaded.length };
});`;

export const OUTCOME = { count: 2, loaded: browserEntries.length };

/** Opens a page that runs `SCRIPT`. `visit` is what `useBrowser` returns. */
export async function expectToRun(visit, url) {
  const { page, errors } = await visit(url);
  await expect
    .poll(async () => errors[0] ?? page.evaluate(() => globalThis.outcome), { timeout: 30_000 })
    .toBeDefined();
  expect(errors).toEqual([]);
  expect(await page.evaluate(() => globalThis.outcome)).toEqual(OUTCOME);
}

/** Serves a page and its scripts, by their paths, for one test. Returns the page's URL. */
export async function servePage(html, scripts) {
  const server = createServer(({ url }, response) => {
    if (url === '/') response.writeHead(200, { 'content-type': 'text/html' }).end(`<!doctype html>${html}`);
    else if (scripts[url]) response.writeHead(200, { 'content-type': 'text/javascript' }).end(scripts[url]);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/`;
}
