import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { loadFile, saveFile } from '../../src/file/index.ts';
import { compilePrograms } from '../support/compile.ts';
import { scratch } from './support.ts';

const onWindows = process.platform === 'win32';
const program = compilePrograms(new URL('fixtures/', import.meta.url));
const saver = program('saver');

test('makes missing folders, and leaves nothing but the file', async () => {
  const at = scratch();
  const name = 'é'.repeat(127);
  await saveFile(at('a', 'b', name), 1);
  await saveFile(at('a', 'b', name), 2);
  expect(fs.readdirSync(at('a', 'b'))).toEqual([name]);
  expect(await loadFile(at('a', 'b', name))).toBe(2);
});

test('saves the value as it was at the call', async () => {
  const path = scratch()('state');
  const samples = new Float64Array(100_000);
  const saving = saveFile(path, samples);
  samples.fill(1);
  await saving;
  expect((await loadFile(path)).includes(1)).toBe(false);
});

test('a value that cannot be encoded leaves the old file', async () => {
  const path = scratch()('state');
  await saveFile(path, 'old');
  await expect(saveFile(path, { run() {} })).rejects.toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '.run' });
  expect(await loadFile(path)).toBe('old');
});

test('a path through a file is IO, and harms no later save', async () => {
  const at = scratch();
  fs.writeFileSync(at('a'), '');
  const cause = { code: expect.stringMatching(/ENOTDIR|EEXIST/) };
  await expect(saveFile(at('a', 'b'), 1)).rejects.toMatchObject({ code: 'IO', cause });
  fs.rmSync(at('a'));
  await saveFile(at('a', 'b'), 2);
  expect(await loadFile(at('a', 'b'))).toBe(2);
});

test('overlapping saves end with the last, by whatever path they name the file', async () => {
  const at = scratch();
  const alias = onWindows ? at('NEW', 'State') : at('link');
  if (!onWindows) fs.symlinkSync('new/state', alias);
  const paths = [at('new', 'state'), alias, `${at()}/./new//state`];
  const saves = Array.from({ length: 12 }, (_, i) =>
    saveFile(paths[i % 3], { i, data: new Uint8Array((11 - i) * 200_000) }),
  );
  await Promise.all(saves);
  expect((await loadFile(alias)).i).toBe(11);
});

test('killed at any moment, it leaves a whole file that is no older than the last finished save', async () => {
  const path = scratch()('state');
  for (const delay of [0, 3, 7, 13, 29]) {
    const child = spawn(process.execPath, [saver, path, '2000000'], { stdio: ['ignore', 'pipe', 'inherit'] });
    let output = '';
    child.stdout.on('data', (chunk) => (output += chunk));
    await once(child.stdout, 'data');
    await sleep(delay);
    child.kill('SIGKILL');
    await once(child, 'close');
    const { round, data } = await loadFile(path);
    expect(round).toBeGreaterThanOrEqual(Number(output.trim().split('\n').at(-1)));
    expect(Buffer.alloc(2_000_000, round).equals(data)).toBe(true);
  }
});

test('waits while the file is held open, which on Windows forbids replacing it', async () => {
  const path = scratch()('state');
  await saveFile(path, 1);
  const held = fs.openSync(path, 'r');
  await Promise.all([saveFile(path, 2), sleep(300).then(() => fs.closeSync(held))]);
  expect(await loadFile(path)).toBe(2);
});

test.runIf(onWindows)('saves at the root of a drive', async () => {
  const path = `C:\\cablegram-${process.pid}`;
  onTestFinished(() => fs.rmSync(path, { force: true }));
  await saveFile(path, 1);
  expect(await loadFile(path)).toBe(1);
});

describe.skipIf(onWindows)('on Unix', () => {
  test('waits for the slow reader of a pipe', async () => {
    const child = spawn(process.execPath, [program('piper'), '2000000']);
    const closed = once(child, 'close');
    await once(child.stderr, 'data');
    await sleep(200);
    const path = scratch()('received');
    fs.writeFileSync(path, Buffer.concat(await child.stdout.toArray()));
    expect(await closed).toEqual([0, null]);
    expect(Buffer.alloc(2_000_000, 7).equals(await loadFile(path))).toBe(true);
  });

  test('flushes the data before the rename, then each folder that changed', async () => {
    const at = scratch();
    const probe = await open(at(), 'r');
    await probe.close();
    const flushed = [];
    const spy = vi.spyOn(Object.getPrototypeOf(probe), 'sync').mockImplementation(async function () {
      flushed.push([fs.fstatSync(this.fd).ino, fs.existsSync(at('new', 'state'))]);
    });
    onTestFinished(() => spy.mockRestore());
    await saveFile(at('new', 'state'), 1);
    const inode = (...names) => fs.statSync(at(...names)).ino;
    expect(flushed).toEqual([
      [inode('new', 'state'), false],
      [inode('new'), true],
      [inode(), true],
    ]);
  });

  test.each([0o600, 0o666, 0o750, 0o444])('keeps the mode %i', async (mode) => {
    const path = scratch()('state');
    await saveFile(path, 1);
    fs.chmodSync(path, mode);
    await saveFile(path, 2);
    expect(fs.statSync(path).mode & 0o7777).toBe(mode);
  });

  test.runIf(process.getuid?.() === 0)('keeps the owner', async () => {
    const path = scratch()('state');
    await saveFile(path, 1);
    fs.chownSync(path, 1234, 5678);
    await saveFile(path, 2);
    expect(fs.statSync(path)).toMatchObject({ uid: 1234, gid: 5678 });
  });

  test('follows a chain of links, also to a file that is not there yet', async () => {
    const at = scratch();
    fs.mkdirSync(at('real', 'deep'), { recursive: true });
    fs.symlinkSync('real/deep', at('shortcut'));
    fs.symlinkSync('shortcut/../data/state', at('second'));
    fs.symlinkSync(at('second'), at('first'));
    for (const value of [1, 2]) {
      await saveFile(at('first'), value);
      expect(await loadFile(at('real', 'data', 'state'))).toBe(value);
      expect(['first', 'second'].map((name) => fs.lstatSync(at(name)).isSymbolicLink())).toEqual([true, true]);
    }
  });

  test('refuses a loop of links, a folder and a pipe, and leaves them', async () => {
    const at = scratch();
    fs.symlinkSync('loop', at('loop'));
    fs.symlinkSync('absent/../winding', at('winding'));
    fs.mkdirSync(at('folder'));
    execFileSync('mkfifo', [at('pipe')]);
    const names = fs.readdirSync(at());
    for (const name of names) await expect(saveFile(at(name), 1)).rejects.toMatchObject({ code: 'IO' });
    expect(fs.readdirSync(at())).toEqual(names);
    expect(fs.statSync(at('pipe')).isFIFO()).toBe(true);
  });

  test('out of room, it reports IO and leaves the old file alone in its folder', async () => {
    const at = scratch();
    await saveFile(at('state'), 'old');
    const command = ['-c', 'trap "" XFSZ; ulimit -f 4096; exec "$@"', 'sh', process.execPath, saver];
    expect(execFileSync('sh', [...command, at('state'), '9000000', 'once'], { encoding: 'utf8' })).toBe('IO EFBIG\n');
    expect(fs.readdirSync(at())).toEqual(['state']);
    expect(await loadFile(at('state'))).toBe('old');
  });
});
