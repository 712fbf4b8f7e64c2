import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Node, Position, parse, SourceLocation } from 'acorn';
import { expect, test } from 'vitest';
import { defineClass } from '../../src/index.ts';
import { assertSame } from '../support/same.ts';
import { everyFormat } from './support.ts';

const types = [
  defineClass(Node, { name: 'acorn.Node' }),
  defineClass(SourceLocation, { name: 'acorn.SourceLocation' }),
  defineClass(Position, { name: 'acorn.Position' }),
];

const source = readFileSync(
  createRequire(import.meta.url)
    .resolve('ws')
    .replace('index.js', 'lib/sender.js'),
  'utf8',
);
const program = parse(source, { ecmaVersion: 'latest', locations: true });
const nodes = [program];
for (const parent of nodes) {
  const children = Object.values(parent).flat();
  for (const child of children) {
    if (child instanceof Node && child !== parent.parent) nodes.push(Object.assign(child, { parent }));
  }
}

test.each(everyFormat)("another package's classes travel with their parent links: $name", ({ trip }) => {
  expect(nodes.length).toBeGreaterThan(1000);
  assertSame(trip(program, types), program);
});

test.each(everyFormat)('a leaf brings the whole tree: $name', ({ trip }) => {
  assertSame(trip(nodes.at(-1), types), nodes.at(-1));
});
