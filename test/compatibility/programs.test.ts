// Programs that were written against release 1.0.0, on this build: its examples, and the samples of its manual.
import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { packedProject, run } from '../support/package.ts';
import { pagesOf, samplesOf, typeErrors, writeSamples } from '../support/pages.ts';
import { hasRelease, RELEASE_PROJECT } from '../support/release.ts';

const release = join(RELEASE_PROJECT, 'node_modules/cablegram');
const project = packedProject();
const example = (name, ...args) =>
  run(project, process.execPath, '--import', 'tsx', `examples/${name}/main.ts`, ...args);

describe.skipIf(!hasRelease())('a program of release 1.0.0', () => {
  beforeAll(() => cpSync(join(release, 'examples'), join(project, 'examples'), { recursive: true }));

  test('still compiles', () => {
    const examples = readdirSync(join(project, 'examples'), { recursive: true }).map((name) => join('examples', name));
    const files = [...examples, ...writeSamples(release, pagesOf(release), project)].filter((file) =>
      file.endsWith('.ts'),
    );
    expect(files.length).toBeGreaterThan(40);
    expect(typeErrors(project, files)).toBe('');
  });

  test('sends an instance to a child', () => {
    writeFileSync(join(project, 'readme.js'), samplesOf(release, 'README.md')[0].code);
    expect(run(project, process.execPath, 'readme.js')).toBe('500000\n');
  });

  test('sends a document, a cyclic graph and a large array', () => {
    expect(example('start', join(release, 'package-lock.json')).match(/came back the same/g)).toHaveLength(3);
  });

  test('streams calls from its own pool of children', () => {
    expect(example('pool', '4').match(/roughness fell/g)).toHaveLength(6);
  });

  test('loads the state that it saved under the release, with the code that the release generated', () => {
    const state = join(project, 'state');
    run(release, process.execPath, '--import', 'tsx', 'examples/alarm-monitor/main.ts', state, 'door', 'arm');
    expect(example('alarm-monitor', state, 'window')).toBe('Monitor 1 is ringing; signals in its log: 2\n');
  });
});
