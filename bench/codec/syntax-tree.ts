import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import * as acorn from 'acorn';

type AnyClass = new () => object;

/** Exported by acorn, but only as types in its declarations. */
export const { Node, SourceLocation, Position } = acorn as unknown as Record<string, AnyClass>;

/** The syntax tree of acorn's own source: about 33,000 nodes, each with a link to its parent if `parents` is set. */
export function syntaxTree(options: { parents?: boolean; locations?: boolean } = {}): object {
  const source = readFileSync(createRequire(import.meta.url).resolve('acorn'), 'utf8');
  const root = acorn.parse(source, { ecmaVersion: 'latest', locations: options.locations });
  const work: object[] = options.parents ? [root] : [];
  for (let parent = work.pop(); parent; parent = work.pop()) {
    for (const [key, value] of Object.entries(parent)) {
      const children = key === 'parent' ? [] : [value].flat().filter((child) => child instanceof Node);
      for (const child of children) work.push(Object.assign(child, { parent }));
    }
  }
  return root;
}
