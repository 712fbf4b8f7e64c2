import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compileFile, fixtures } from '../schema/support.ts';
import { folderWith, run, SAVED_AS } from './support.ts';

test('it compiles standard input to standard output', async () => {
  const { status, stdout } = await run(['compile'], fixtures['alarm.schema']);
  expect([status, stdout]).toEqual([0, compileFile({ '<stdin>': fixtures['alarm.schema'] }, '<stdin>')]);
});

test('an empty schema is pointed out', async () => {
  expect(await run(['compile'], '\n')).toMatchObject({ status: 0, stderr: expect.stringContaining('is empty') });
});

test('it finds imports and includes beside the schema, and makes the folder of its output', async () => {
  const folder = folderWith(fixtures);
  await run(['compile', folder.path('features.schema'), '-o', folder.path('made/features.ts')]);
  expect(String(folder.read('made/features.ts'))).toBe(compileFile(fixtures, 'features.schema'));
  const { stdout } = await run(['compile', folder.path('orders.xsd'), '--bindings', folder.path('orders.bindings')]);
  expect(stdout).toBe(compileFile(fixtures, 'orders.xsd', 'orders.bindings'));
});

test.each(Object.keys(SAVED_AS))('files saved as %s give the same code', async (way) => {
  const folder = folderWith(
    Object.fromEntries(Object.entries(fixtures).map(([name, text]) => [name, SAVED_AS[way](text)])),
  );
  expect((await folder.run('compile', 'features.schema')).stdout).toBe(compileFile(fixtures, 'features.schema'));
  const { stdout } = await folder.run('compile', 'orders.xsd', '--bindings', 'orders.bindings');
  expect(stdout).toBe(compileFile(fixtures, 'orders.xsd', 'orders.bindings'));
});

test('a legacy code page is read where it is declared, and never guessed', async () => {
  const folder = folderWith({
    ...fixtures,
    'orders.xsd': Buffer.from(fixtures['orders.xsd'].replace('UTF-8', 'ISO-8859-1'), 'latin1'),
    'a.schema': Buffer.from('record a {}\n// café au lait', 'latin1'),
  });
  expect((await folder.run('compile', 'orders.xsd')).stdout).toContain('café');
  expect((await folder.run('compile', 'a.schema')).stderr).toMatch(/a.schema.*2.*7.*UTF-8/s);
});

test('--check fails while the output is missing or stale, and writes nothing', async () => {
  const folder = folderWith(fixtures);
  const check = () => folder.run('compile', 'features.schema', '-o', 'out.ts', '--check');
  expect((await check()).status).toBe(1);
  expect(existsSync(folder.path('out.ts'))).toBe(false);

  const code = compileFile(fixtures, 'features.schema').replaceAll('\n', '\r\n');
  folder.write('out.ts', code);
  expect(await check()).toMatchObject({ status: 0, stdout: '', stderr: '' });

  folder.write('geo.schema', fixtures['geo.schema'].replace(' as Dimensions from "./classes.js"', ''));
  expect(await check()).toMatchObject({ status: 1, stderr: expect.stringContaining('"out.ts" is stale') });
  expect(String(folder.read('out.ts'))).toBe(code);
});

test('a mistake begins with its place, and leaves the old output', async () => {
  const folder = folderWith({ 'a.schema': '\nimport "gone.schema"', 'a.ts': 'old' });
  const { status, stderr } = await folder.run('compile', 'a.schema', '-o', 'a.ts');
  expect([status, String(folder.read('a.ts'))]).toEqual([1, 'old']);
  expect(stderr).toMatch(/^a.schema:2:8: There is no file "gone.schema"\n {2}import "gone.schema"\n {9}\^\n.+\n$/);
});

test.each(['features.schema', './geo.schema'])('the input %s is never overwritten', async (output) => {
  const folder = folderWith(fixtures);
  expect((await folder.run('compile', 'features.schema', '-o', output)).stderr).toContain('is an input');
  expect(String(folder.read(output))).toBe(fixtures[output.replace('./', '')]);
});
