import { expect, test } from 'vitest';
import { List } from '../../../src/formats/binary/buffers.ts';
import { ContentIndex, CROWDED, ENTERED } from '../../../src/formats/binary/content-index.ts';
import { range } from '../../support/codecs.ts';

test('it takes only a few objects with one hash, finds those again, and starts afresh', () => {
  const objects = new List();
  const index = new ContentIndex(objects);
  for (const _ of range(3, Number)) {
    const met = range(10, () => ({}));
    const meet = (object) => {
      const number = index.find(object, 7);
      objects.push(object);
      return number;
    };
    expect(met.map(meet)).toEqual([...range(8, () => ENTERED), CROWDED, CROWDED]);
    expect(met.map(meet)).toEqual([...range(8, Number), CROWDED, CROWDED]);
    index.reset();
    objects.clear();
  }
});
