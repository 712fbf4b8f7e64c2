import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path/posix';
import { describe, expect, test } from 'vitest';
import { manifest, ROOT } from '../support/package.ts';

/** From the bottom up, as in docs/architecture.md. A file may import from its own layer and from those before it. */
const LAYERS = [
  'protocol',
  'src/core',
  'src/values',
  'src/classes',
  'src/formats',
  'src/codec',
  'src/channel',
  'src/rpc',
  'src/file',
  'src/schema',
  'src/index.ts',
  'transports/internal',
  'transports',
  'pool',
  'cli',
];

const sources = new Map(
  ['protocol', 'src', 'transports', 'pool', 'cli'].flatMap((top) =>
    readdirSync(join(ROOT, top), { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => [join(top, name), readFileSync(join(ROOT, top, name), 'utf8')]),
  ),
);

/** Static imports, those of types included, and dynamic ones. Examples in comments are not code. */
const imports = [...sources].flatMap(([file, text]) => {
  const code = text.replace(/^\s*(\/\/|\/?\*).*$/gm, '');
  const found = code.matchAll(/^(?:import|export|\}) (?:.* )?from '(.*)';$|\bimport\('([^']*)'\)/gm);
  return [...found]
    .map(([, fixed, dynamic]) => fixed ?? dynamic)
    .map((path) => ({ file, target: path.startsWith('.') ? join(dirname(file), path) : path }));
});
const inner = imports.filter(({ target }) => sources.has(target));

const layerOf = (path) => LAYERS.findIndex((layer) => `${path}/`.startsWith(`${layer}/`));

/** A way round for each import that closes one. */
function cyclesOf(edges) {
  const cycles = [];
  const done = new Set();
  const visit = (node, trail) => {
    if (trail.includes(node)) cycles.push([...trail.slice(trail.indexOf(node)), node].join(' > '));
    else if (!done.has(node)) {
      for (const to of new Set(edges.flatMap(([from, to]) => (from === node ? to : [])))) visit(to, [...trail, node]);
      done.add(node);
    }
  };
  for (const [from] of edges) visit(from, []);
  return cycles;
}

describe('imports run one way', () => {
  test('down the layers', () => {
    expect(inner.length).toBeGreaterThan(100);
    expect([...sources.keys()].filter((file) => layerOf(file) < 0)).toEqual([]);
    expect(inner.filter(({ file, target }) => layerOf(target) > layerOf(file))).toEqual([]);
  });

  test('between folders', () => {
    // A folder's own files and its subfolders are one job, so only folders that lie side by side are compared.
    const edges = inner.flatMap(({ file, target }) => {
      const [from, to] = [file, target].map((path) => dirname(path).split('/'));
      const fork = from.findIndex((name, index) => name !== to[index]);
      return fork < 0 || fork >= to.length ? [] : [[from, to].map((path) => path.slice(0, fork + 1).join('/'))];
    });
    expect(cyclesOf(edges)).toEqual([]);
  });

  test('between files', () => {
    expect(cyclesOf(inner.map(({ file, target }) => [file, target]))).toEqual([]);
  });
});

// Bundlers lower `#private` to WeakMaps for older targets, which makes the codec about four times slower.
test("private members are TypeScript's", () => {
  expect([...sources].flatMap(([file, text]) => (/\bthis\.#\w/.test(text) ? file : []))).toEqual([]);
});

test('every package that is imported is declared, and protocol imports only zlib', () => {
  const declared = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  const isKnown = (target) =>
    target.startsWith('node:') || declared.some((name) => `${target}/`.startsWith(`${name}/`));
  const outer = imports.filter(({ target }) => !sources.has(target));
  expect(
    outer.filter(({ file, target }) => !isKnown(target) || (layerOf(file) === 0 && target !== 'node:zlib')),
  ).toEqual([]);
});

test('the lock file has no download addresses', () => {
  expect(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
});

test('the binary format knows nothing of definitions or of the tree walk', () => {
  const isCore = (file) => file.startsWith('src/formats/binary/');
  expect(inner.filter(({ file, target }) => isCore(file) && /^src\/(classes|formats\/tree)/.test(target))).toEqual([]);
});
