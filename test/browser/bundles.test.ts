// The built package, bundled for a browser as a user's bundler would.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { expect, test } from 'vitest';

const root = new URL('../../', import.meta.url);
/** The page's table of sizes: the entry points of a row, then minified and gzipped kB. */
const rows = [
  ...readFileSync(new URL('docs/runtimes.md', root), 'utf8').matchAll(
    /^\| (`cablegram.*?) *\| +(\d+) kB +\| +(\d+) kB/gm,
  ),
].map(([, label, minified, gzipped]) => ({ label, stated: [Number(minified), Number(gzipped)] }));

const entriesOf = (label) =>
  [...label.matchAll(/`(?:cablegram)?(\/\w+)?`/g)].map(([, path = '']) => `cablegram${path}`);

const bundle = (entries) =>
  build({
    stdin: {
      contents: entries.map((entry) => `export * from '${entry}';`).join(''),
      resolveDir: fileURLToPath(root),
    },
    bundle: true,
    minify: true,
    write: false,
    platform: 'browser',
    format: 'esm',
    logLevel: 'silent',
  });

test('the docs give a size for every entry point that runs in a browser', () => {
  const paths = ['', '/msgpack', '/port', '/rpc', '/stream', '/text', '/websocket', '/xml'];
  expect(new Set(rows.flatMap(({ label }) => entriesOf(label)))).toEqual(
    new Set(paths.map((path) => `cablegram${path}`)),
  );
});

test.each(rows)('$label bundles with no polyfill, within a tenth of its stated size', async ({ label, stated }) => {
  const { warnings, outputFiles } = await bundle(entriesOf(label));
  expect(warnings).toEqual([]);
  const { contents } = outputFiles[0];
  const sizes = [contents.length, gzipSync(contents).length].map((bytes) => Math.round(bytes / 1000));
  const isNear = sizes.every((size, i) => Math.abs(size - stated[i]) <= size / 10);
  expect(isNear, `It is now ${sizes.join(' kB and ')} kB`).toBe(true);
});

test('an entry point that needs Node does not bundle', async () => {
  await expect(bundle(['cablegram/socket'])).rejects.toThrow('Could not resolve "node:');
});
