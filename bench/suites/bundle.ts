// What a page downloads: a program's imports, bundled by esbuild, minified and gzipped.
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import type { Row, Subject, Suite } from '../suite.ts';

function size(names: string, from: string): Subject {
  return () => {
    const { outputFiles } = buildSync({
      stdin: {
        contents: `export { ${names} } from '${from}';`,
        resolveDir: fileURLToPath(new URL('.', import.meta.url)),
      },
      bundle: true,
      minify: true,
      write: false,
      platform: 'browser',
      format: 'esm',
    });
    const kilobytes = gzipSync(outputFiles[0].contents).length / 1000;
    return { read: () => kilobytes };
  };
}

const common = { unit: 'kB', process: 'bundles' };

const suite: Suite = (): Row[] => [
  {
    ...common,
    name: 'bundle, gzipped: encode and decode, lite',
    target: 0.8,
    ours: size('encode, decode', 'cablegram/lite'),
    peers: { msgpackr: size('pack, unpack', 'msgpackr') },
  },
  {
    ...common,
    name: 'bundle, gzipped: encode and decode',
    target: 0.29,
    ours: size('encode, decode', 'cablegram'),
    peers: { msgpackr: size('pack, unpack', 'msgpackr') },
  },
  {
    ...common,
    name: 'bundle, gzipped: clone',
    ours: size('clone', 'cablegram'),
    peers: { 'fast-copy': size('copy', 'fast-copy') },
  },
  {
    ...common,
    name: 'bundle, gzipped: the WebSocket client',
    target: 0.34,
    ours: size('connect', 'cablegram/websocket'),
    peers: { 'socket.io': size('io', 'socket.io-client') },
  },
];

export default suite;
