import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { saveFile } from '../../src/file/index.ts';
import { Codec, defineClass } from '../../src/index.ts';
import { folderWith, run } from '../cli/support.ts';

const example = (name) => fileURLToPath(new URL(`../../examples/alarm-monitor/${name}`, import.meta.url));
const monitor = async (...args) =>
  (await promisify(execFile)(process.execPath, ['--import', 'tsx', example('main.ts'), ...args])).stdout;

test('its generated code is fresh', async () => {
  expect(await run(['compile', example('alarm.schema'), '-o', example('alarm.ts'), '--check'])).toMatchObject({
    status: 0,
  });
});

test('it starts from defaults, then from its last state', async () => {
  const state = folderWith().path('state');
  expect(await monitor(state, 'door', 'arm')).toBe('Monitor 1 is armed; signals in its log: 1\n');
  expect(await monitor(state, 'window')).toBe('Monitor 1 is ringing; signals in its log: 2\n');
});

test('it migrates the state of version 1', async () => {
  class Old {
    number = 7;
    armed = true;
  }
  const state = folderWith().path('state');
  await saveFile(state, new Old(), {
    codec: new Codec({ types: [defineClass(Old, { name: 'alarm.monitor_store' })] }),
  });
  expect(await monitor(state)).toBe('Monitor 7 is armed; signals in its log: 0\n');
});
