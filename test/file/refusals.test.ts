// Saves on file systems and hosts that refuse some call, for a while or for good.
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import * as fs from 'node:fs/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { loadFile, saveFile } from '../../src/file/index.ts';
import { compilePrograms } from '../support/compile.ts';
import { scratch } from './support.ts';

vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  return { ...real, rename: vi.fn(real.rename), mkdir: vi.fn(real.mkdir), chmod: vi.fn(real.chmod) };
});
afterEach(() => {
  vi.resetAllMocks();
  vi.restoreAllMocks();
});

const saver = compilePrograms(new URL('fixtures/', import.meta.url))('saver');
const refusal = (code) => Object.assign(new Error(code), { code });
const onUnix = test.skipIf(process.platform === 'win32');

test('waits for another program to let go of the file', async () => {
  const path = scratch()('state');
  for (const code of ['EPERM', 'EBUSY', 'EACCES']) fs.rename.mockRejectedValueOnce(refusal(code));
  await saveFile(path, 1);
  expect(await loadFile(path)).toBe(1);
});

onUnix('gives up on a file that stays in use, and leaves it as it was', async () => {
  const at = scratch();
  await saveFile(at('state'), 1);
  fs.rename.mockRejectedValue(refusal('EPERM'));
  await expect(saveFile(at('state'), 2)).rejects.toMatchObject({ code: 'IO', cause: { code: 'EPERM' } });
  expect([readdirSync(at()), await loadFile(at('state'))]).toEqual([['state'], 1]);
});

test('does not make a folder that is there, which Windows refuses for the root of a drive', async () => {
  fs.mkdir.mockRejectedValue(refusal('EPERM'));
  await expect(saveFile(scratch()('state'), 1)).resolves.toBeUndefined();
});

test('names that differ in case or Unicode form are saved in order', async () => {
  const at = scratch();
  const names = ['État', 'éTAT', 'e\u0301tat'];
  await Promise.all(names.map((name, i) => saveFile(at(name), new Uint8Array(i === 0 ? 8_000_000 : 0))));
  expect(fs.rename.mock.calls.map(([, target]) => target.split(/[\\/]/).at(-1))).toEqual(names);
});

test.each(['EPERM', 'ENOTSUP', 'ENOSYS'])('saves where chmod gives %s', async (code) => {
  const path = scratch()('state');
  await saveFile(path, 1);
  const probe = await fs.open(path);
  await probe.close();
  vi.spyOn(Object.getPrototypeOf(probe), 'chmod').mockRejectedValue(refusal(code));
  fs.chmod.mockRejectedValue(refusal(code));
  await saveFile(path, 2);
  expect(await loadFile(path)).toBe(2);
});

onUnix("saves under Node's permission model, and keeps the mode", async () => {
  const folder = realpathSync(scratch()());
  const path = `${folder}/state`;
  await saveFile(path, 'old');
  chmodSync(path, 0o664);
  const flag = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
  const flags = [flag, '--no-warnings', '--allow-fs-read=*', `--allow-fs-write=${folder}`];
  expect(execFileSync(process.execPath, [...flags, saver, path, '1', 'once'], { encoding: 'utf8' })).toBe('1\n');
  expect(statSync(path).mode & 0o777).toBe(0o664);
});

onUnix('the file behind an open descriptor is written to, not replaced', async () => {
  const log = scratch()('log');
  writeFileSync(log, 'earlier\n');
  const descriptor = openSync(log, 'a');
  await saveFile(`/dev/fd/${descriptor}`, 'new');
  closeSync(descriptor);
  expect(readFileSync(log, 'latin1')).toMatch(/^earlier\n.*new/s);
});
