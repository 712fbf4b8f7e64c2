// What the manual of every release offered, taken from the history, on the packed package.
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { NatsServer } from '../../support/nats.ts';
import { manifest, packedProject, releasedProject, run } from '../../support/package.ts';
import { pagesOf, samplesOf, typeErrors, writeSamples } from '../../support/pages.ts';
import { findProgram } from '../../support/programs.ts';
import { hasReleases, RELEASES } from '../../support/release.ts';
import { RUNNABLE } from './runnable.ts';

const isThere = hasReleases();
const project = packedProject();

const natsProgram = findProgram('nats-server');
const nats = natsProgram && new NatsServer(natsProgram);
beforeAll(() => nats?.start());
afterAll(() => nats?.kill());

/** It is below the ports that the system hands out, so no other test takes it before the sample does. */
async function freePort(): Promise<number> {
  for (;;) {
    const server = createServer().listen(randomInt(20_000, 32_000), '127.0.0.1');
    try {
      await once(server, 'listening');
    } catch (error) {
      if (error.code === 'EADDRINUSE') continue;
      throw error;
    }
    const { port } = server.address();
    await once(server.close(), 'close');
    return port;
  }
}

/** Runs samples of a page in a new folder of `project`. They are changed only to use ports that are ours. */
async function outputOf(project, { samples, lines, modules, isEndless }): Promise<string> {
  const folder = mkdtempSync(join(project, 'sample-'));
  const port = await freePort();
  const fileOf = ({ line, name }) => modules[line] ?? name.replace(/\.ts$/, '.js');
  for (const sample of samples) {
    const code = sample.code
      .replace(/\b(7000|8080|8642)\b/g, port)
      .replace('localhost:4222', `127.0.0.1:${nats?.port}`);
    writeFileSync(join(folder, fileOf(sample)), transformSync(code, { loader: 'ts', target: 'node20' }).code);
  }
  const imports = lines.map((line) => `await import('./${fileOf(samples.find((sample) => sample.line === line))}');`);
  writeFileSync(join(folder, 'main.js'), [...imports, isEndless ? 'process.exit();' : ''].join('\n'));
  return run(folder, process.execPath, 'main.js');
}

function programsOf(release) {
  return Object.entries(RUNNABLE[release.version]).flatMap(([page, { run = [], endless = [], modules = {} }]) =>
    [...run, ...endless].map((entry) => {
      const samples = samplesOf(release.folder, page);
      const lines = [entry].flat();
      const code = lines.map((line) => samples.find((sample) => sample.line === line).code).join('');
      return { page, samples, lines, code, modules, isEndless: endless.includes(entry) };
    }),
  );
}

/** The commands and flags that a command line program's help lists, such as `compile --check`. */
function flagsOf(cli: string): string[] {
  const help = (...command) => run(project, process.execPath, cli, ...command, '--help');
  const [commands] = help().split('Commands:')[1].split('\n\n');
  return commands.match(/(?<=^ {2})(?!help)\w+/gm).flatMap((command) => {
    const flags = help(command).match(/(?<=^ {2}(-\w, )?)--?[\w-]+/gm);
    return flags.map((flag) => `${command} ${flag}`);
  });
}

let flagsOfToday: string[] | undefined;

describe.each(isThere ? RELEASES : [])('release %s', (release) => {
  const released = releasedProject(release);

  test('has samples that all still compile', () => {
    // The generated reference holds signatures, which are not programs.
    const pages = pagesOf(release.folder).filter((page) => !page.startsWith('docs/api/'));
    const folder = mkdtempSync(join(project, 'manual-'));
    const files = writeSamples(release.folder, pages, folder);
    expect(files.length).toBeGreaterThan(40);
    expect(typeErrors(folder, files)).toBe('');
  });

  test.for(programsOf(release))('has a sample at $page $lines that runs as it did', async (program, { skip }) => {
    skip(!nats && program.code.includes('cablegram/nats'));
    const output = await outputOf(project, program);
    if (program.code.includes('console.log')) expect(output).toBe(await outputOf(released, program));
  });

  test('has commands and flags that are all still offered', () => {
    const flags = flagsOf(release.cli);
    expect(flags).toContain('compile --check');
    flagsOfToday ??= flagsOf(join(project, 'node_modules/cablegram', manifest.bin.cablegram));
    expect(flagsOfToday).toEqual(expect.arrayContaining(flags));
  });
});

describe.skipIf(!isThere)('a program with its own transport, format and wrappers', () => {
  test.each([
    ['the release that it was written for', isThere && releasedProject(RELEASES[0])],
    ['this build', project],
  ])('compiles and runs on %s', (_, project) => {
    copyFileSync(new URL('hand-written.ts', import.meta.url), join(project, 'hand-written.ts'));
    expect(typeErrors(project, ['hand-written.ts'])).toBe('');
    expect(run(project, process.execPath, '--import', 'tsx', 'hand-written.ts')).toBe('3 499500\n'.repeat(2));
  });
});
