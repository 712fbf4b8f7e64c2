import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import webpack from 'webpack';
import { PRINTED, writeTool } from '../pool/bundles.ts';
import { packedProject, run, scratch } from '../support/package.ts';

test('a pool works in a bundle from webpack, beside the package and without it', async () => {
  const [project, path] = [packedProject(), scratch()];
  writeTool(project);
  const stats = await promisify(webpack)({
    mode: 'production',
    target: 'node20',
    context: project,
    entry: { tool: './tool.js', tasks: { import: './tasks.js', library: { type: 'commonjs2' } } },
    output: { path },
  });
  expect(stats.toJson('errors-warnings')).toMatchObject({ errors: [], warnings: [] });
  expect(run(path, process.execPath, 'tool.js', 'tasks.js')).toBe(PRINTED);
  renameSync(join(project, 'node_modules'), join(project, 'gone'));
  expect(run(path, process.execPath, 'tool.js', 'tasks.js')).toBe(PRINTED);
}, 240_000);
