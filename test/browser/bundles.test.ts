// The built package, bundled for a browser as a user's bundler would.
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../support/package.ts';

async function bundle(names, entry) {
  const { warnings, outputFiles } = await build({
    stdin: { contents: `export ${names} from '${entry}';`, resolveDir: ROOT },
    bundle: true,
    minify: true,
    write: false,
    platform: 'browser',
    format: 'esm',
    logLevel: 'silent',
  });
  expect(warnings).toEqual([]);
  return outputFiles[0].text;
}

test.each(['', '/lite', '/msgpack', '/port', '/rpc', '/stream', '/text', '/websocket', '/xml'])(
  'cablegram%s bundles with no polyfill',
  async (path) => {
    expect(await bundle('*', `cablegram${path}`)).toContain('export{');
  },
);

test('an entry point that needs Node does not bundle', async () => {
  await expect(bundle('*', 'cablegram/socket')).rejects.toThrow('Could not resolve "node:');
});

// A change that needs more raises the bound, and so shows its cost.
test.each([
  ['CablegramError', 'cablegram', 2],
  ['encode, decode', 'cablegram/lite', 26],
  ['stayConnected, rpc, subchannel', 'cablegram/lite', 86],
  ['encode, decode', 'cablegram', 46],
  ['clone', 'cablegram', 43],
  ['connect', 'cablegram/websocket', 89],
])('%s of %s takes at most %i kB, gzipped', async (names, entry, bound) => {
  expect(gzipSync(await bundle(`{ ${names} }`, entry)).length / 1000).toBeLessThan(bound);
});

test('a program without channels has none of their code', async () => {
  expect(await bundle('{ overTransport }', 'cablegram')).toContain('highWaterMark');
  expect(await bundle('{ encode, decode, clone, Codec, defineClass, t }', 'cablegram')).not.toContain('highWaterMark');
});

test('encode and decode leave out the code of clone and of connections, and clone that of other formats', async () => {
  const [whole, coding, cloning] = await Promise.all(
    ['{ Codec }', '{ encode, decode }', '{ clone }'].map((names) => bundle(names, 'cablegram')),
  );
  const found = (text) => ['hasStopped', 'writeAlone', 'toBinary'].filter((name) => text.includes(name));
  expect([whole, coding, cloning].map(found)).toEqual([
    ['hasStopped', 'writeAlone', 'toBinary'],
    ['toBinary'],
    ['hasStopped'],
  ]);
});

test('nothing in cablegram/lite brings class definitions, other formats or plain clients', async () => {
  const [full, lite] = await Promise.all([bundle('{ connect }', 'cablegram/websocket'), bundle('*', 'cablegram/lite')]);
  const found = (text) => ['instancePrototype', 'unknownClasses', 'JSON has no'].filter((name) => text.includes(name));
  expect([full, lite].map((text) => found(text).length)).toEqual([3, 0]);
});
