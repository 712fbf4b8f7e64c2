// Streams a live signal to a page that plots it.
//
//   node --import tsx examples/live-signal/main.ts [PORT]

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Channel } from 'cablegram';
import { listen } from 'cablegram/websocket';
import { buildSync } from 'esbuild';
import { Block, codec } from './block.ts';

const RATE = 8000;
const BLOCK_LENGTH = 200;

const wave = (hertz: number, time: number): number => Math.sin(2 * Math.PI * hertz * time);
const noise = (): number => Math.random() - 0.5;

/** Each gives a value from -1 to 1 for a time in seconds. */
const SENSORS: Record<string, (time: number) => number> = {
  'two tones': (time) => 0.42 * (wave(18, time) + wave(19.5, time)) + 0.03 * noise(),
  'struck bell': (time) => 0.9 * Math.exp(-5 * (time % 0.8)) * wave(45, time % 0.8) + 0.03 * noise(),
  'noisy swell': (time) => 0.55 * wave(0.7, time) + 0.15 * wave(9, time) + 0.25 * noise(),
};

async function stream(page: Channel<Block>): Promise<void> {
  const start = performance.now();
  for (let first = 0; ; first += BLOCK_LENGTH) {
    await sleep(Math.max(0, start + (1000 * first) / RATE - performance.now()));
    for (const [sensor, read] of Object.entries(SENSORS)) {
      const samples = new Float32Array(BLOCK_LENGTH).map((_, at) => read((first + at) / RATE));
      // This waits if the page falls behind, and rejects when it has gone.
      await page.send(new Block(sensor, first, RATE, samples));
    }
  }
}

const here = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
const script = buildSync({ entryPoints: [here('page.ts')], bundle: true, format: 'esm', write: false });
const files = new Map([
  ['/', ['text/html', readFileSync(here('index.html'), 'utf8')]],
  ['/page.css', ['text/css', readFileSync(here('page.css'), 'utf8')]],
  ['/page.js', ['text/javascript', script.outputFiles[0].text]],
]);

const server = createServer(({ url = '' }, response) => {
  const [type, body] = files.get(url) ?? ['text/plain', 'Not found'];
  const headers = { 'content-type': `${type}; charset=utf-8`, 'content-security-policy': "default-src 'self'" };
  response.writeHead(files.has(url) ? 200 : 404, headers).end(body);
});
await listen<Block>({ server, path: '/signal', codec }, (page) =>
  stream(page).catch((error) => console.log(`A page has left. ${error.message}`)),
);
await once(server.listen(Number(process.argv[2] ?? 0), '127.0.0.1'), 'listening');
console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
