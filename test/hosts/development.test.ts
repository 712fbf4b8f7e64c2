// The packed package in Chromium, under the development modes of bundlers, which drop no unused code.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createServer } from 'vite-7';
import { describe, expect, onTestFinished, test } from 'vitest';
import webpack from 'webpack';
import { expectToRun, SCRIPT, servePage } from '../browser/entries.ts';
import { executablePath, useBrowser } from '../support/browser.ts';
import { packedProject } from '../support/package.ts';

const PAGE = '<script type="module" src="/main.js"></script>';
const project = packedProject();
writeFileSync(join(project, 'main.js'), SCRIPT);
writeFileSync(join(project, 'index.html'), PAGE);
const visit = useBrowser();

describe.skipIf(!executablePath)('every entry point for browsers runs under', () => {
  test("Vite 7's dev server", async () => {
    const server = await createServer({
      root: project,
      cacheDir: join(project, 'cache'),
      logLevel: 'error',
      server: { host: '127.0.0.1', port: 0, watch: null },
    });
    onTestFinished(() => server.close());
    await server.listen();
    await expectToRun(visit, server.resolvedUrls.local[0]);
  });

  test("webpack's development mode", async () => {
    const path = join(project, 'out');
    const stats = await promisify(webpack)({
      mode: 'development',
      context: project,
      entry: './main.js',
      output: { path },
    });
    expect(stats.toJson('errors-warnings')).toMatchObject({ errors: [], warnings: [] });
    await expectToRun(visit, await servePage(PAGE, { '/main.js': readFileSync(join(path, 'main.js')) }));
  });
});
