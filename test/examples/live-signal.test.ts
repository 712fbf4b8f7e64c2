import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { executablePath, useBrowser } from '../support/browser.ts';
import { until } from '../support/channels.ts';

const main = fileURLToPath(new URL('../../examples/live-signal/main.ts', import.meta.url));
const visit = useBrowser();

/** For each plot, the share of its rows of pixels that the line reaches. A flat line reaches almost none. */
function heights() {
  return [...document.querySelectorAll('canvas')].map((canvas) => {
    const row = (y) => canvas.getContext('2d').getImageData(0, y, canvas.width, 1).data;
    return (
      Array.from({ length: canvas.height }, (_, y) => y).filter((y) => row(y).some(Boolean)).length / canvas.height
    );
  });
}

test.skipIf(!executablePath)('the page plots three live signals, and says when the server has gone', async () => {
  const server = spawn(process.execPath, ['--import', 'tsx', main], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => server.kill());
  const { value: line } = await createInterface(server.stdout)[Symbol.asyncIterator]().next();
  const { page, errors } = await visit(line.replace('Open ', ''));

  await until(async () => (await page.evaluate(heights)).filter((height) => height > 0.6).length === 3);
  expect(await page.textContent('output')).toBe('Live');
  // `peak` and `end` are getters of the class, so the blocks have arrived as instances.
  expect(await page.textContent('figcaption')).toMatch(/^two tonespeak 0\.\d\d · \d+00 samples at 8000 Hz$/);

  server.kill();
  await until(async () => (await page.textContent('output')) === 'Reconnecting…');
  expect(errors).toEqual([]);
});
