// Runs what the table in docs/runtimes.md says "yes" to, on the packed package.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../transports/websocket/index.ts';
import { expectGuarded } from '../runtimes/checks.ts';
import { serve } from '../runtimes/exchange.ts';
import { codec, token } from '../runtimes/portable.ts';
import { stage } from '../runtimes/stage.ts';
import { Cutter } from '../support/cutter.ts';
import { ROOT } from '../support/package.ts';
import { startBrowser } from './browsers.ts';
import { CONDA, fromConda } from './install.ts';
import { CONDITIONS, startWorkerd } from './workerd.ts';

/** The checks behind each row of the table. */
const ROWS = {
  'Values, classes and all formats': ['values'],
  'Channels and `/rpc`': ['channelPair'],
  '`/stream` over web streams': ['web streams'],
  '`/port`': ['MessagePort', 'worker'],
  '`/websocket`: `connect`, with `reconnect`': ['WebSocket client', 'reconnect'],
  '`/websocket`: `listen`': ['WebSocket server'],
  '`/websocket`: `overWebSocket` in a server': ['overWebSocket'],
  '`/socket`: TCP, TLS, Unix sockets': ['TCP', 'TLS', 'TLS with a backlog', 'Unix socket'],
  '`/process`, and standard streams': ['child process', 'Node child process', 'Node parent process', 'stdio'],
  '`/pool`: threads and processes': ['thread pool', 'process pool'],
  '`/file`': ['files'],
  '`/nats`': ['NATS'],
  '`/serial`': ['serial port'],
};

const { run, bundle } = await stage();
const program = (name) => new URL(`programs/${name}.ts`, import.meta.url);
const NODE = [process.execPath];

/** The package with the program for this machine, among those of a maker's scope. */
function native(scope, path) {
  const folder = fileURLToPath(new URL(`node_modules/${scope}`, import.meta.url));
  return join(
    folder,
    readdirSync(folder).find((name) => !name.includes('musl')),
    path,
  );
}

/** A runtime with Node's modules. A check has it at both ends, unless it is one of those with Node at one. */
function likeNode(find) {
  return () => {
    const own = find();
    const withNode = {
      'WebSocket client': ['WebSocket', NODE, own],
      'WebSocket server': ['WebSocket', own, NODE],
      'Node child process': ['child process', own, NODE],
      'Node parent process': ['child process', NODE, own],
    };
    return { check: async (name) => expect(await run(...(withNode[name] ?? [name, own, own]))).toBeUndefined() };
  };
}

/** A browser or workerd, which is given a Node server to connect to. */
function likeWeb(start) {
  return async () => {
    const host = await start();
    async function check(name) {
      if (name === 'overWebSocket') return expectGuarded(`ws://${host.address}`);
      const server = await listen({ codec, token, origins: host.origin && [host.origin] }, serve);
      const cutter = await new Cutter(server.address.port).start();
      onTestFinished(async () => {
        cutter.close();
        await server.close({ timeout: 1000 });
      });
      if (name === 'reconnect') cutter.nextBudget = () => 2_500_000;
      expect(await host.run({ check: name, url: `ws://127.0.0.1:${cutter.port}` })).toBe('passed');
      expect(cutter.cuts > 1).toBe(name === 'reconnect');
    }
    return { check, stop: host.stop };
  };
}

const conda = (spec, name) => likeNode(() => [join(fromConda(spec), 'bin', name)]);
const workerd = (name) => likeWeb(async () => startWorkerd(name, await bundle(program('workerd'), CONDITIONS)));
const browser = (name) =>
  likeWeb(async () =>
    startBrowser(name, {
      '/page.js': await bundle(program('page')),
      '/worker.js': await bundle(program('web-worker')),
    }),
  );

/** The versions behind each column. */
const COLUMNS = {
  Node: {
    20: conda(CONDA.node20, 'node'),
    22: conda(CONDA.node22, 'node'),
    24: conda(CONDA.node24, 'node'),
    26: conda(CONDA.node26, 'node'),
  },
  Bun: { 1.3: conda(CONDA.bun, 'bun'), 1.5: likeNode(() => [native('@oven', 'bin/bun')]) },
  Deno: { 2.9: likeNode(() => [native('@deno', 'deno'), 'run', '--allow-all', '--no-remote']) },
  workerd: { 2025: workerd('workerd-2025'), 2026: workerd('workerd-2026') },
  Chromium: { stable: browser('chromium') },
  Firefox: { ESR: browser('firefox') },
};

const [[, ...columns], , ...rows] = /^\|.*?\n\n/ms
  .exec(readFileSync(join(ROOT, 'docs/runtimes.md'), 'utf8'))[0]
  .trim()
  .split('\n')
  .map((line) =>
    line
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );

test('the table has these rows and columns, and says yes or no', () => {
  expect([rows.map(([label]) => label), columns]).toEqual([Object.keys(ROWS), Object.keys(COLUMNS)]);
  expect(new Set(rows.flatMap(([, ...cells]) => cells))).toEqual(new Set(['yes', 'no']));
});

/** Bun 1.3 crashes when a busy thread ends, also in a program without Cablegram. The guide says so. */
const LEFT_OUT = { 'Bun 1.3': ['worker', 'thread pool'] };

for (const [index, column] of columns.entries()) {
  describe.each(Object.entries(COLUMNS[column]))(`${column} %s`, (version, start) => {
    let runtime;
    beforeAll(async () => {
      runtime = await start();
    });
    afterAll(() => runtime?.stop?.());
    const checks = rows.flatMap(([label, ...cells]) => (cells[index] === 'yes' ? ROWS[label] : []));
    test.each(checks.filter((name) => !LEFT_OUT[`${column} ${version}`]?.includes(name)))('%s', (name) =>
      runtime.check(name),
    );
  });
}

test.each(['workerd-2025', 'workerd-2026'])(
  'the example of a Cloudflare Worker serves its client, on %s',
  async (name) => {
    const example = new URL('../../examples/cloudflare-worker/', import.meta.url);
    const worker = await startWorkerd(name, await bundle(new URL('worker.ts', example), CONDITIONS));
    onTestFinished(worker.stop);
    const client = ['--import', 'tsx', fileURLToPath(new URL('client.ts', example)), `ws://${worker.address}`];
    const { stdout } = await promisify(execFile)(process.execPath, client, { cwd: ROOT });
    expect(stdout).toMatch(/Z: from 0 to 999, median 500\n(a block of 40000 samples\n){2}a block of 20000 samples\n$/);
    expect((await fetch(`http://${worker.address}`)).status).toBe(426);
  },
);
