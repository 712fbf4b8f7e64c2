import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { encode } from '../../src/index.ts';
import { BIN, folderWith, manifest, run, start } from './support.ts';

test('it is a program that tells its version and its commands', async () => {
  expect(readFileSync(BIN, 'utf8')).toMatch(/^#!\/usr\/bin\/env node\n/);
  expect(await run(['--version'])).toMatchObject({ status: 0, stdout: `${manifest.version}\n` });
  const { status, stdout } = await run(['--help']);
  expect(status).toBe(0);
  for (const command of ['compile', 'dump', 'convert', 'listen', 'send']) expect(stdout).toContain(`\n  ${command} `);
  expect((await run(['listen', '--help'])).stdout).toContain('serial:PATH');
});

test.each([
  [[], 2, 'Usage:'],
  [['dmup'], 2, 'Did you mean dump?'],
  [['dump', '--\x1b[2J'], 2, "'--\\u001b[2J'"],
  [['dump', 'a', 'b'], 2, 'too many arguments'],
  [['convert'], 2, '--to'],
  [['convert', '--to', 'yaml'], 2, 'binary, msgpack, xml, url, mail, json'],
  [['convert', '--to', 'mail', '--max-bytes', '1k'], 2, 'positive whole number'],
  [['convert', '--to', 'xml', '--max-bytes', '900'], 2, '--max-bytes needs --to mail'],
  [['compile', '--check'], 2, '--check needs -o'],
  [['send', 'nowhere'], 2, 'is not an address'],
  [['dump', 'missing'], 1, 'There is no file "missing" [NOT_FOUND]'],
  [['dump', '.'], 1, '[IO]'],
  [['dump'], 1, '<stdin>: The input is empty [INCOMPLETE]'],
])('%j fails on standard error, without a stack', async (args, status, words) => {
  const result = await folderWith().run(...args);
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(words) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
});

test('a reader that leaves early is no failure', async () => {
  const { child, ended } = start(
    ['convert', '--to', 'xml'],
    encode(Array.from({ length: 200_000 }, (_, i) => `item ${i}`)),
  );
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});
