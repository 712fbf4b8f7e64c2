// With no bundler to drop unused code, every top-level statement runs, so none may need a global of Node's.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { executablePath, useBrowser } from '../support/browser.ts';
import { manifest, ROOT, run } from '../support/package.ts';
import { browserEntries, bundleForBrowser, expectToRun, SCRIPT, servePage } from './entries.ts';

const visit = useBrowser();

/** What `exports` gives a browser for an entry point. */
function targetOf(name) {
  const target = manifest.exports[name.replace('cablegram', '.')];
  return target.browser ?? target;
}

test('the entry points that the manual offers to pages are among those tested', () => {
  const offered = ['', '/msgpack', '/port', '/rpc', '/stream', '/text', '/websocket', '/xml', '/xsd'];
  expect(browserEntries).toEqual(expect.arrayContaining(offered.map((path) => `cablegram${path}`)));
});

describe.each([
  ['no globals of Node', ''],
  ['a stand-in for process', 'globalThis.process = { env: {} };'],
])('with %s', (_, standIn) => {
  test('both builds of each entry point load', () => {
    const targets = browserEntries.map(targetOf);
    const program = `
      import { createRequire } from 'node:module';
      const require = createRequire(import.meta.url);
      // Node loads these on first use, and needs its globals for that.
      void [Headers, Blob, MessageChannel, ReadableStream];
      for (const name of ['process', 'Buffer', 'global', 'setImmediate', 'clearImmediate']) delete globalThis[name];
      ${standIn}
      const loaded = [];
      for (const target of ${JSON.stringify(targets)}) loaded.push(await import(target.default), require(target.require.default));
      console.log(loaded.filter((entry) => Object.keys(entry).length > 0).length);`;
    const output = run(ROOT, process.execPath, '--conditions=browser', '--input-type=module', '-e', program);
    expect(Number(output)).toBe(2 * targets.length);
  });

  test.skipIf(!executablePath)('Chromium runs them unbundled, through an import map', async () => {
    const built = readdirSync(join(ROOT, 'dist'), { recursive: true }).filter((file) => file.endsWith('.js'));
    // The XML parser is CommonJS, so a page needs it converted.
    const parser = await bundleForBrowser(`export { SaxesParser } from '@rubensworks/saxes'`);
    const scripts = {
      ...Object.fromEntries(built.map((file) => [`/dist/${file}`, readFileSync(join(ROOT, 'dist', file))])),
      '/fflate.js': readFileSync(join(ROOT, 'node_modules/fflate/esm/browser.js')),
      '/saxes.js': parser.outputFiles[0].text,
      '/main.js': SCRIPT,
    };
    const imports = {
      ...Object.fromEntries(browserEntries.map((name) => [name, targetOf(name).default])),
      fflate: '/fflate.js',
      '@rubensworks/saxes': '/saxes.js',
    };
    const html = `<script>${standIn}</script><script type="importmap">${JSON.stringify({ imports })}</script>
      <script type="module" src="/main.js"></script>`;
    await expectToRun(visit, await servePage(html, scripts));
  });
});
