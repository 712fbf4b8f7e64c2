// What a page downloads: a program's imports, bundled by esbuild, minified and gzipped.
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import type { Row, Subject, Suite } from '../suite.ts';

/** `imports` has the names that the program takes from each module. */
function size(imports: Record<string, string>): Subject {
  return () => {
    const { outputFiles } = buildSync({
      stdin: {
        contents: Object.entries(imports)
          .map(([from, names]) => `export { ${names} } from '${from}';`)
          .join(''),
        resolveDir: fileURLToPath(new URL('.', import.meta.url)),
      },
      nodePaths: [fileURLToPath(new URL('../data/node_modules', import.meta.url))],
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

const CLIENTS = {
  'socket.io': size({ 'socket.io-client': 'io' }),
  capnweb: size({ capnweb: 'newWebSocketRpcSession' }),
};

const suite: Suite = (): Row[] => [
  {
    ...common,
    name: 'bundle, gzipped: encode and decode, lite',
    target: 0.8,
    ours: size({ 'cablegram/lite': 'encode, decode' }),
    peers: { msgpackr: size({ msgpackr: 'pack, unpack' }) },
  },
  {
    ...common,
    name: 'bundle, gzipped: encode and decode',
    target: 0.29,
    ours: size({ cablegram: 'encode, decode' }),
    peers: { msgpackr: size({ msgpackr: 'pack, unpack' }) },
  },
  {
    ...common,
    name: 'bundle, gzipped: clone',
    ours: size({ cablegram: 'clone' }),
    peers: { 'fast-copy': size({ 'fast-copy': 'copy' }) },
  },
  {
    ...common,
    name: 'bundle, gzipped: a WebSocket client with calls, lite',
    target: 0.33,
    ours: size({ 'cablegram/lite': 'connect, rpc' }),
    peers: CLIENTS,
  },
  {
    ...common,
    name: 'bundle, gzipped: a WebSocket client with calls',
    ours: size({ 'cablegram/websocket': 'connect', 'cablegram/rpc': 'rpc' }),
    peers: CLIENTS,
  },
];

export default suite;
