// The examples of every release, taken from the history, on the packed package.
import { spawn } from 'node:child_process';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { executablePath, useBrowser } from '../../support/browser.ts';
import { until } from '../../support/channels.ts';
import { packedProject, run } from '../../support/package.ts';
import { typeErrors } from '../../support/pages.ts';
import { findProgram } from '../../support/programs.ts';
import { hasReleases, RELEASES } from '../../support/release.ts';

const project = packedProject();
const visit = useBrowser();
const isThere = hasReleases();

const main = (name) => ['--import', 'tsx', `examples/${name}/main.ts`];
const folderOf = (release) => join(project, release.version);
const output = (release, name, ...args) => run(folderOf(release), process.execPath, ...main(name), ...args);

/** The releases in which the example is new or has changed. */
function releasesWith(name: string) {
  const byText = new Map();
  for (const release of isThere ? RELEASES : []) {
    if (!readdirSync(join(release.folder, 'examples')).includes(name)) continue;
    const folder = join(release.folder, 'examples', name);
    const text = readdirSync(folder)
      .map((file) => readFileSync(join(folder, file), 'utf8'))
      .join();
    if (!byText.has(text)) byText.set(text, release);
  }
  return [...byText.values()];
}

/** Starts an example that serves a page, and returns the page's URL. */
async function serve(release, name: string): Promise<string> {
  const env = { ...process.env, NATS_URL: '' };
  const server = spawn(process.execPath, main(name), {
    cwd: folderOf(release),
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => server.kill());
  const { value: line } = await createInterface(server.stdout)[Symbol.asyncIterator]().next();
  return line.replace('Open ', '');
}

describe.skipIf(!isThere)('the examples', () => {
  beforeAll(() => {
    for (const release of RELEASES) {
      cpSync(join(release.folder, 'examples'), join(folderOf(release), 'examples'), { recursive: true });
    }
  });

  test.each(RELEASES)('of %s still compile', (release) => {
    const files = readdirSync(folderOf(release), { recursive: true }).filter((file) => file.endsWith('.ts'));
    expect(files.length).toBeGreaterThan(10);
    expect(typeErrors(folderOf(release), files)).toBe('');
  });

  test.each(releasesWith('start'))('of %s send a document, a cyclic graph and a large array', (release) => {
    const document = join(release.folder, 'package-lock.json');
    expect(output(release, 'start', document).match(/came back the same/g)).toHaveLength(3);
  });

  test.each(releasesWith('pool'))('of %s stream calls from a pool', (release) => {
    expect(output(release, 'pool', '4').match(/roughness fell/g)).toHaveLength(6);
  });

  test.each(RELEASES)('of %s load the state that they saved under it, with the code that it generated', (release) => {
    const state = join(folderOf(release), 'state');
    run(release.folder, process.execPath, ...main('alarm-monitor'), state, 'door', 'arm');
    expect(output(release, 'alarm-monitor', state, 'window')).toBe('Monitor 1 is ringing; signals in its log: 2\n');
  });

  test.skipIf(!findProgram('nats-server')).each(releasesWith('nats-workers'))(
    'of %s share jobs through NATS',
    (release) => {
      expect(output(release, 'nats-workers').match(/Recording (\d+) peaks at \1\.0/g)).toHaveLength(24);
    },
  );

  test.skipIf(!executablePath).each(releasesWith('live-signal'))(
    'of %s stream instances to a page',
    async (release) => {
      const { page, errors } = await visit(await serve(release, 'live-signal'));
      await until(async () => /^two tonespeak 0\.\d\d · \d+00 samples/.test(await page.textContent('figcaption')));
      expect(errors).toEqual([]);
    },
  );

  test.skipIf(!executablePath).each(releasesWith('chat'))('of %s sign a page in to a chat room', async (release) => {
    const { page, errors } = await visit(await serve(release, 'chat'));
    for (const [field, text, line] of [
      ['#name', 'Ada', 'Ada joined'],
      ['#text', 'hello', 'Ada: hello'],
    ]) {
      await page.fill(field, text);
      await page.press(field, 'Enter');
      await until(async () => (await page.locator('li span, li em').allTextContents()).includes(line));
    }
    expect(errors).toEqual([]);
  });
});
