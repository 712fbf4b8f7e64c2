import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyTree } from '../../src/core/key-tree.ts';

test('it finds exactly the lists that were added', () => {
  const keys = fc.uniqueArray(fc.constantFrom('a', 'b', '', 'undefined'));
  const property = fc.property(fc.array(keys, { size: 'large' }), (lists) => {
    const [tree, known] = [new KeyTree(), new Map()];
    for (const [index, list] of lists.entries()) {
      const name = JSON.stringify(list);
      expect(tree.get([...list])).toBe(known.get(name));
      if (known.has(name)) continue;
      tree.add(list, index);
      known.set(name, index);
    }
  });
  fc.assert(property, { seed: 1 });
});
