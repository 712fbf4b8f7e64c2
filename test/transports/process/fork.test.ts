import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { fork } from '../../../transports/process/index.ts';
import { drain, failure, range, sleep, take, until } from '../../support/channels.ts';
import { compilePrograms } from '../../support/compile.ts';
import { outcomeOf, runNode } from '../../support/processes.ts';

const program = compilePrograms(new URL('children/', import.meta.url));

const isWindows = process.platform === 'win32';

function start(role: string, options = {}, module: string | URL = program('child')) {
  const child = fork(module, { args: [role], execArgv: [], stdio: 'pipe', ...options });
  return { child, ended: outcomeOf(child.process) };
}

describe('a child', () => {
  it('gets what was sent before it started, and keeps its stdout to itself', async () => {
    const { child, ended } = start('echo');
    child.send('one');
    child.send(2n);
    expect([await child.receive(), await child.receive()]).toEqual(['one', 2n]);
    await child.close();
    expect(await ended).toEqual({ status: 0, stdout: 'echoing one\nechoing 2n\n', stderr: '' });
  });

  it('has what was sent before it started counted in queuedBytes, until that has left', async () => {
    const { child } = start('echo');
    // More writes than a pipe holds, and fewer bytes than must wait for the child's greeting.
    for (const id of range(3000)) child.send(id);
    expect(child.queuedBytes).toBeGreaterThan(0);
    expect(await take(child, 3000)).toEqual(range(3000));
    await until(() => child.queuedBytes === 0);
  });

  it('delivers everything and exits when its script simply ends', async () => {
    const { child, ended } = start('sendAndEnd');
    expect((await drain(child)).map(({ id }) => id)).toEqual(range(100));
    expect(await ended).toMatchObject({ status: 0, stderr: '' });
  });

  it('may exit after its close, although nothing has been read', async () => {
    const { child, ended } = start('closeAndExit');
    expect(await ended).toMatchObject({ status: 0, stderr: '' });
    expect((await drain(child)).map(({ id }) => id)).toEqual(range(100));
    expect(await child.closed).toBeUndefined();
  });

  it('delivers its first send although it exits at once', async () => {
    expect(await start('sendAndExit').child.receive()).toBe('bad settings');
  });

  it('is not kept alive by a channel that it does not use', async () => {
    const { child, ended } = start('idle');
    expect(await child.closed).toBeUndefined();
    expect(await ended).toMatchObject({ status: 0 });
  });

  it.each(['readOnce', 'listenOnce'])('lives while it waits in %s, and no longer', async (role) => {
    const { child, ended } = start(role);
    await child.opened;
    await sleep(100);
    child.send('late');
    expect(await drain(child)).toEqual(['late']);
    expect(await ended).toMatchObject({ status: 0 });
  });

  it("takes spawn's options, and passes its link to nobody", async () => {
    const options = {
      args: ['describe', '--flag', 'a b'],
      cwd: tmpdir(),
      env: { WORD: 'é' },
      execArgv: ['--no-warnings'],
    };
    const { child } = start('', options, pathToFileURL(program('child')));
    expect(await child.receive()).toEqual({
      args: ['--flag', 'a b'],
      cwd: realpathSync(tmpdir()),
      word: 'é',
      execArgv: ['--no-warnings'],
      inherited: 'undefined',
      again: 'BAD_OPTION',
    });
  });

  it("may be TypeScript under its parent's loader, and does not run its parent's -e", async () => {
    const script = `import('${new URL('../../../transports/process/index.ts', import.meta.url)}').then(async ({ fork }) => {
      const child = fork('${new URL('children/child.ts', import.meta.url)}', { args: ['describe'] });
      console.log((await child.receive()).execArgv.join(' '));
    })`;
    expect(await runNode('--import', 'tsx', '-e', script)).toEqual({ status: 0, stdout: '--import tsx\n', stderr: '' });
  });
});

describe('a child that fails', () => {
  it('in mid-message gives no part of it, and the signal', async () => {
    const { child } = start('dieInMessage');
    expect(await child.receive()).toBe('whole');
    child.send('go');
    const error = await failure(child.receive());
    expect(error).toMatchObject({ code: 'CLOSED', cause: isWindows ? { exitCode: 1 } : { signal: 'SIGKILL' } });
    expect(await child.closed).toBe(error);
  });

  it.each([
    ['exit', undefined, 3],
    ['crash', undefined, 1],
    ['to load', '/no/such/module.js', 1],
  ])('by %s rejects all who wait, with its exit code', async (role, module, exitCode) => {
    const { child } = start(role, {}, module);
    const error = await failure(child.receive());
    expect(error).toMatchObject({ code: 'CLOSED', cause: { exitCode } });
    expect(error.message).toContain(`exited with code ${exitCode}`);
    expect(await failure(child.send(1))).toMatchObject({ code: 'CLOSED' });
  });

  it.each([{ execPath: '/no/such/node' }, { cwd: '/no/such/folder' }])(
    'to start gives the cause: %j',
    async (options) => {
      const child = fork(program('child'), options);
      expect(await failure(child.send(1))).toMatchObject({ code: 'CLOSED', cause: { code: 'ENOENT' } });
    },
  );
});

// The child shares the output of the parent in the middle, so each outcome comes only when both have ended.
describe("a parent's end", () => {
  it('ends a child that has other work', async () => {
    expect(await runNode(program('middle'), 'busy', 'killed')).toMatchObject({ stdout: '', stderr: '' });
  });

  it('only closes the channel of a detached child', async () => {
    expect(await runNode(program('middle'), 'outlive', 'killed')).toMatchObject({ stdout: 'CLOSED\nstill here\n' });
  });

  it('after a close lets the child work through what it was sent', async () => {
    expect(await runNode(program('middle'), 'slowReader', 'exit')).toMatchObject({ stdout: '1\n2\n3\n4\n' });
  });

  it('after a close lets the child finish its last job', async () => {
    expect(await runNode(program('middle'), 'lastJob', 'exit')).toMatchObject({ stdout: '1\n2\n3\n4\n' });
  });

  it.skipIf(isWindows)('lets a child that handles a signal finish its shutdown', async () => {
    expect(await runNode(program('middle'), 'saveOnSignal', 'interrupted')).toMatchObject({ stdout: 'saved\n' });
  });

  it.each([
    ['graceOfItsOwn', '{}'],
    ['graceFromParent', '{ "grace": 60000 }'],
  ])('waits for %s', async (role, options) => {
    expect(await runNode(program('middle'), role, 'killed', options)).toMatchObject({ stdout: 'still here\n' });
  });

  it('comes by itself once the channel is closed', async () => {
    expect(await runNode(program('middle'), 'readOnce', 'natural')).toEqual({ status: 0, stdout: '', stderr: '' });
  });
});

describe.skipIf(isWindows)('through a launcher', () => {
  const tsx = { execPath: fileURLToPath(new URL('../../../node_modules/.bin/tsx', import.meta.url)) };

  it.each([
    ['tsx', tsx],
    ['node --watch', { execArgv: ['--watch'] }],
    ['env, which keeps the descriptors', { execPath: '/usr/bin/env', execArgv: [process.execPath] }],
  ])('%s, messages go both ways and the channel closes', async (_, options) => {
    const { child } = start('readOnce', options);
    await child.send(new Float64Array(2 ** 18));
    expect((await drain(child)).map(({ length }) => length)).toEqual([2 ** 18]);
    child.process.kill();
  });

  it.each([
    ['too long for a socket', 'é'.repeat(45), true],
    ['missing', 'gone', false],
  ])('a TMPDIR that is %s does not matter', async (_, name, exists) => {
    const root = mkdtempSync(join(tmpdir(), 'cablegram-'));
    onTestFinished(() => {
      vi.unstubAllEnvs();
      rmSync(root, { recursive: true });
    });
    if (exists) mkdirSync(join(root, name));
    vi.stubEnv('TMPDIR', join(root, name));
    const { child } = start('readOnce', { execArgv: ['--watch'] });
    await child.send('hello');
    expect(await drain(child)).toEqual(['hello']);
    child.process.kill();
    expect(readdirSync(root, { recursive: true })).toEqual(exists ? [name] : []);
  });

  it('a first send survives an exit, and a child that never opens its channel is CLOSED', async () => {
    expect(await start('sendAndExit', tsx).child.receive()).toBe('bad settings');
    expect(await failure(start('exit', tsx).child.receive())).toMatchObject({ cause: { exitCode: 3 } });
  });

  it('the child still ends with its parent', async () => {
    expect(await runNode(program('middle'), 'busy', 'killed', JSON.stringify(tsx))).toMatchObject({ stderr: '' });
  });
});

it('parent() says so in a process that was not forked', async () => {
  expect(await runNode(program('child'), 'notForked')).toMatchObject({ stdout: 'BAD_OPTION\n' });
});

it.each([
  ['', {}],
  [5, {}],
  ['child.js', { args: 'one' }],
  ['child.js', { arg: [] }],
  ['child.js', { grace: -1 }],
  ['child.js', { stdio: 'pipes' }],
  [new URL('data:text/javascript,'), {}],
])('fork(%j, %j) is BAD_OPTION', (module, options) => {
  expect(() => fork(module, options)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
});
