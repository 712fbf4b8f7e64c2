import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CallTable } from '../../src/rpc/table.ts';

test('it behaves as a Map, however the numbers collide', () => {
  const id = fc.tuple(fc.nat(40), fc.constantFrom(1, 8, 4096, 2 ** 32)).map(([n, stride]) => 1 + n * stride);
  const property = fc.property(fc.array(id, { maxLength: 300, size: 'max' }), (ids) => {
    const [table, model] = [new CallTable(), new Map()];
    for (const id of ids) {
      expect(table.get(id)).toBe(model.get(id));
      const entry = model.get(id) ?? { id };
      table.delete(entry);
      if (!model.delete(id)) table.add(model.set(id, entry).get(id));
      expect(table.size).toBe(model.size);
    }
    expect(table.entries()).toEqual([...model.values()].sort((a, b) => a.id - b.id));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
