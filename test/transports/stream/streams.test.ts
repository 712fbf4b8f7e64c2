import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, createReadStream, createWriteStream, openSync } from 'node:fs';
import { PassThrough, Readable, Writable } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { overStream } from '../../../transports/stream/index.ts';
import { drain, expectSameBytes, failure, pattern } from '../../support/channels.ts';
import { compilePrograms } from '../../support/compile.ts';
import { scratchPath } from '../../support/processes.ts';
import { findProgram } from '../../support/programs.ts';

const program = compilePrograms(new URL('programs/', import.meta.url));

function start(...args: string[]) {
  const child = spawn(process.execPath, [program('echo'), ...args], { stdio: ['pipe', 'pipe', 'ignore'] });
  onTestFinished(() => void child.kill());
  return { child, exited: once(child, 'exit') };
}

const LINKS = {
  'standard streams'() {
    const { child, exited } = start();
    return { child, exited, channel: overStream({ readable: child.stdout, writable: child.stdin }) };
  },
  'web streams'() {
    const { child, exited } = start();
    const channel = overStream({ readable: Readable.toWeb(child.stdout), writable: Writable.toWeb(child.stdin) });
    return { child, exited, channel };
  },
  'named pipes'() {
    const [there, back] = [scratchPath('there'), scratchPath('back')];
    execFileSync('mkfifo', [there, back]);
    const channel = overStream({ readable: createReadStream(back), writable: createWriteStream(there) });
    return { ...start(there, back), channel };
  },
};

for (const [name, open] of Object.entries(LINKS)) {
  describe.skipIf(name === 'named pipes' && !findProgram('mkfifo', 'coreutils'))(`another program over ${name}`, () => {
    it('answers, and ends when the channel closes', async () => {
      const { channel, exited } = open();
      channel.send(pattern(3_000_000));
      expectSameBytes(await channel.receive(), pattern(3_000_000));
      await channel.close();
      expect(await exited).toEqual([0, null]);
    });

    it('loses nothing by exiting after its close', async () => {
      const { channel, exited } = open();
      channel.send(pattern(900_000));
      channel.send('exit');
      expect((await drain(channel)).map(({ length }) => length)).toEqual([900_000, 4]);
      expect(await exited).toEqual([0, null]);
    });

    it('gives CLOSED when it is killed', async () => {
      const { channel, child } = open();
      await channel.opened;
      child.kill('SIGKILL');
      expect(await failure(channel.receive())).toMatchObject({ code: 'CLOSED' });
    });

    it('ends when the channel is aborted', async () => {
      const { channel, exited } = open();
      await channel.opened;
      channel.abort();
      expect(await exited).toEqual([1, null]);
    });
  });
}

describe.skipIf(!findProgram('mkfifo', 'coreutils'))('a process that aborts its channel over named pipes', () => {
  it.each([
    ['stays open and silent', true],
    ['never comes', false],
  ])('exits although the other end %s', async (_, isOpen) => {
    const paths = [scratchPath('in'), scratchPath('out')];
    execFileSync('mkfifo', paths);
    for (const fd of isOpen ? paths.map((path) => openSync(path, 'r+')) : []) onTestFinished(() => closeSync(fd));
    const child = spawn(process.execPath, [program('abort'), ...paths], { stdio: 'inherit' });
    onTestFinished(() => void child.kill());
    expect(await once(child, 'exit')).toEqual([0, null]);
  });
});

it('console.log on a stdout channel gives an error that quotes it and names the cause', async () => {
  const { channel } = LINKS['standard streams']();
  channel.send('log');
  const { code, message } = await failure(channel.receive());
  expect(code).toBe('MALFORMED');
  expect(message).toMatch(/"debugging.*use console\.error instead of console\.log/);
});

it('a stream with an encoding is BAD_OPTION', async () => {
  const readable = new PassThrough({ encoding: 'utf8' });
  const channel = overStream({ readable, writable: new PassThrough() });
  readable.write('text');
  expect(await channel.closed).toMatchObject({ code: 'BAD_OPTION', message: expect.stringContaining('encoding') });
});

it.each(['readable', 'writable'])('a failure of the %s stream is the cause of CLOSED', async (half) => {
  const streams = { readable: new PassThrough(), writable: new PassThrough() };
  const channel = overStream(streams);
  const cause = new Error('unplugged');
  streams[half].destroy(cause);
  expect(await channel.closed).toMatchObject({ code: 'CLOSED', cause });
});

it('anything but two free streams of one family is BAD_OPTION', () => {
  const locked = new TransformStream();
  locked.readable.getReader();
  for (const streams of [undefined, {}, locked, { readable: new PassThrough(), writable: new WritableStream() }]) {
    expect(() => overStream(streams)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  }
});
