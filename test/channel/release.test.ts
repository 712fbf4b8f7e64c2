// A running end of each release. Ports, sockets and WebSockets have such tests beside their own.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Duplex, PassThrough } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fork } from '../../transports/process/index.ts';
import { overSerial } from '../../transports/serial/index.ts';
import { overStream } from '../../transports/stream/index.ts';
import { expectSameBytes, pattern, range, take } from '../support/channels.ts';
import { hasReleases, RELEASES } from '../support/release.ts';

const OUR_PROCESS_ENTRY = new URL('../../dist/process.js', import.meta.url).href;

function echoingChild(entry: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const source = `import { parent } from ${JSON.stringify(entry)};
    const channel = parent();
    for await (const message of channel) await channel.send(message);`;
  writeFileSync(join(folder, 'echo.mjs'), source);
  return join(folder, 'echo.mjs');
}

function streams(): [Duplex, Duplex] {
  const [out, back] = [new PassThrough(), new PassThrough()];
  return [Duplex.from({ readable: back, writable: out }), Duplex.from({ readable: out, writable: back })];
}

async function expectEchoes(channel, arrayBytes: number): Promise<void> {
  const records = range(500).map((id) => ({ id, at: new Date(id), tags: new Set([`tag ${id}`]) }));
  for (const message of [...records, pattern(arrayBytes), pattern(arrayBytes, 1)]) channel.send(message);
  expect(await take(channel, records.length)).toEqual(records);
  for (const seed of [0, 1]) expectSameBytes(await channel.receive(), pattern(arrayBytes, seed));
  await channel.close();
  expect(await channel.closed).toBeUndefined();
}

describe.skipIf(!hasReleases()).each(RELEASES)('release %s', (release) => {
  test('as the child', () => expectEchoes(fork(echoingChild(release.url('./process'))), 5_000_000));

  test('as the parent', async () => {
    const old = await release.import('./process');
    await expectEchoes(old.fork(echoingChild(OUR_PROCESS_ENTRY)), 5_000_000);
  });

  test('over a stream', async () => {
    const [near, far] = streams().map((stream) => ({ readable: stream, writable: stream }));
    const old = (await release.import('./stream')).overStream(far);
    old.onMessage((message) => old.send(message));
    await expectEchoes(overStream(near), 5_000_000);
  });

  test('over a serial line', async () => {
    const [near, far] = streams();
    const old = (await release.import('./serial')).overSerial(far);
    old.onMessage((message) => old.send(message));
    await expectEchoes(overSerial(near), 40_000);
  });
});
