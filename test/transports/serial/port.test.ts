import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { connect } from '../../../transports/serial/index.ts';
import { exchangeNumbered } from '../../support/numbered.ts';
import { findProgram } from '../../support/programs.ts';
import { terminalPair } from '../../support/terminals.ts';

const socat = findProgram('socat');
const open = (path: string, baudRate = 115_200) => connect({ path, baudRate });

async function cable() {
  const pair = await terminalPair(socat as string);
  onTestFinished(pair.unplug);
  return pair;
}

function startDevice(path: string, name: string) {
  const script = fileURLToPath(new URL('device.ts', import.meta.url));
  const child = spawn(process.execPath, ['--import', 'tsx', script, path, name], { stdio: 'inherit' });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

describe.skipIf(!socat)('over pseudo-terminals', () => {
  it.each([9600, 115_200])('carries messages both ways at %i baud', async (baudRate) => {
    const { paths } = await cable();
    await exchangeNumbered(await open(paths[0], baudRate), await open(paths[1], baudRate), 2000);
  });

  it('refuses to open a port in a worker thread', async () => {
    const { paths } = await cable();
    const code = `import('cablegram/serial')
      .then(({ connect }) => connect({ path: ${JSON.stringify(paths[0])}, baudRate: 9600 }))
      .catch(({ code, message }) => require('node:worker_threads').parentPort.postMessage({ code, message }))`;
    const [error] = await once(new Worker(code, { eval: true, execArgv: [] }), 'message');
    expect(error).toEqual({ code: 'BAD_OPTION', message: expect.stringContaining('worker thread') });
  });

  it('keeps messages for an end that opens later', async () => {
    const { paths } = await cable();
    const first = await connect({ path: paths[0], baudRate: 9600, heartbeat: 200 });
    await first.send('early');
    await sleep(300);
    const second = await open(paths[1], 9600);
    expect(await second.receive()).toBe('early');
    await second.close();
  });

  it('notices a restarted device, meets it on a new channel, and lets it exit after closing', async () => {
    const { paths } = await cable();
    const first = startDevice(paths[1], 'first');
    const old = await open(paths[0]);
    expect(await old.receive()).toBe('first');
    first.kill('SIGKILL');
    await once(first, 'exit');
    old.send('for the first');

    const exit = once(startDevice(paths[1], 'second'), 'exit');
    await expect(old.receive()).rejects.toMatchObject({
      code: 'CLOSED',
      message: expect.stringContaining('restarted'),
    });
    const fresh = await open(paths[0]);
    await fresh.send('for the second');
    expect([await fresh.receive(), await fresh.receive()]).toEqual(['second', 'for the second']);
    await fresh.close();
    expect(await exit).toEqual([0, null]);
  });

  it('gives CLOSED at both ends when unplugged, idle or busy', async () => {
    const { paths, unplug } = await cable();
    const [a, b] = [await open(paths[0]), await open(paths[1])];
    await Promise.all([a.send('hello'), b.receive()]);
    await unplug();
    a.send(new Uint8Array(100_000));
    for (const end of [a, b]) expect(await end.closed).toMatchObject({ code: 'CLOSED' });
  });

  it('refuses a port that is in use, and frees it on abort', async () => {
    const { paths } = await cable();
    const holder = await open(paths[0]);
    await expect(open(paths[0])).rejects.toMatchObject({ code: 'IO', message: expect.stringContaining('has it open') });
    holder.abort();
    (await open(paths[0])).abort();
  });

  it('stops waiting for a port that is in use when its signal aborts', async () => {
    const { paths } = await cable();
    const holder = await open(paths[0]);
    const signal = AbortSignal.timeout(100);
    expect(await connect({ path: paths[0], baudRate: 9600, signal }).catch((error) => error)).toBe(signal.reason);
    holder.abort();
  });
});

describe('connect', () => {
  const path = fileURLToPath(new URL('no-such-port', import.meta.url));

  it('names a port that does not exist', async () => {
    await expect(open(path)).rejects.toMatchObject({ code: 'NOT_FOUND', message: expect.stringContaining('port') });
  });

  it.each([
    undefined,
    { path },
    { baudRate: 9600 },
    { path, baudRate: 9600, xon: true },
    { path, baudRate: 9600, dataBits: 7 },
  ])('refuses the options %j', async (options) => {
    await expect(connect(options)).rejects.toMatchObject({ code: 'BAD_OPTION' });
  });

  it('rejects with the reason of its signal', async () => {
    await expect(connect({ path, baudRate: 9600, signal: AbortSignal.abort('enough') })).rejects.toBe('enough');
  });

  it('says what to install when serialport is missing', async () => {
    vi.doMock('serialport', () => Promise.reject(new Error('Cannot find package')));
    onTestFinished(() => void vi.doUnmock('serialport'));
    await expect(open(path)).rejects.toMatchObject({ message: expect.stringContaining('npm install serialport') });
  });
});
