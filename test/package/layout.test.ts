import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { manifest, ROOT } from '../support/package.ts';

const LAYERS = ['protocol', 'src', 'transports', 'cli'];

const imports = LAYERS.flatMap((layer) =>
  readdirSync(join(ROOT, layer), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .flatMap((name) => {
      const file = join(layer, name);
      const found = readFileSync(join(ROOT, file), 'utf8').matchAll(/^(?:import|export|\}) (?:.* )?from '(.*)';$/gm);
      return [...found].map(([, path]) => ({ file, target: path.startsWith('.') ? join(dirname(file), path) : path }));
    }),
);

const layerOf = (path) => LAYERS.indexOf(path.split('/')[0]);

test('imports run one way', () => {
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(({ file, target }) => layerOf(target) > layerOf(file))).toEqual([]);
});

test('protocol imports nothing from outside itself', () => {
  expect(imports.filter(({ file, target }) => layerOf(file) === 0 && layerOf(target) !== 0)).toEqual([]);
});

test('every package that is imported is declared', () => {
  const declared = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  const isKnown = (target) =>
    target.startsWith('node:') || declared.some((name) => `${target}/`.startsWith(`${name}/`));
  expect(imports.filter(({ target }) => layerOf(target) < 0 && !isKnown(target))).toEqual([]);
});

test('the lock file has no download addresses', () => {
  expect(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
});
