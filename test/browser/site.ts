import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { afterAll } from 'vitest';

const PAGE = '<!doctype html><title>Tests</title><body><script type="module" src="/page.js"></script>';
const STRICT = "default-src 'self'; connect-src ws://127.0.0.1:*";

/** Serves the programs in pages/, and returns the origin. At `/strict` the page may not evaluate code. */
export async function startSite(): Promise<string> {
  const { outputFiles } = buildSync({
    entryPoints: ['page', 'worker', 'painter'].map((name) =>
      fileURLToPath(new URL(`pages/${name}.ts`, import.meta.url)),
    ),
    outdir: '/',
    write: false,
    bundle: true,
    platform: 'browser',
    format: 'esm',
    target: 'es2022',
  });
  const server = createServer(({ url }, response) => {
    const script = outputFiles.find(({ path }) => path === url);
    if (url !== '/') response.setHeader('content-security-policy', STRICT);
    if (script) response.writeHead(200, { 'content-type': 'text/javascript; charset=utf-8' }).end(script.contents);
    else if (url === '/' || url === '/strict') response.writeHead(200, { 'content-type': 'text/html' }).end(PAGE);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => server.close());
  return `http://127.0.0.1:${server.address().port}`;
}
