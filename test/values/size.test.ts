import { describe, expect, test } from 'vitest';
import { Codec, clone, decode, encode } from '../../src/index.ts';
import { range, using } from '../support/codecs.ts';
import { REAL_DOCUMENTS, realInput } from '../support/data.ts';
import { formats } from '../support/formats.ts';
import { assertSame } from '../support/same.ts';

function list(length) {
  let head = null;
  for (let i = 0; i < length; i++) head = { i, next: head };
  return head;
}

function lengthOf(head) {
  let length = 0;
  for (let node = head; node?.i === head.i - length; node = node.next) length++;
  return length;
}

test('a linked list of a million nodes', () => {
  const head = list(1_000_000);
  const tree = new Codec({ references: false });
  for (const back of [decode(encode(head)), clone(head), tree.decode(tree.encode(head))])
    expect(lengthOf(back)).toBe(1_000_000);
});

describe.each(formats)('$name', (row) => {
  const { trip } = using(row);

  test('a list far deeper than the stack', () => expect(lengthOf(trip(list(50_000)))).toBe(50_000));

  test('an object with 100,000 keys', () => {
    const value = Object.fromEntries(range(100_000, (i) => [`key ${i}`, i]));
    expect(JSON.stringify(trip(value))).toBe(JSON.stringify(value));
  });

  const text = realInput('twitter.json') ?? REAL_DOCUMENTS[0].read();
  test('a real document', () => assertSame(trip(JSON.parse(text)), JSON.parse(text)));
});

test('100,000 different shapes in one message', () => {
  const value = range(100_000, (i) => ({ [`key${i}`]: i, common: 1 }));
  expect(JSON.stringify(decode(encode(value)))).toBe(JSON.stringify(value));
});

test('a shape that repeats is still found after many that do not', () => {
  const noise = range(5000, (i) => ({ [`key${i}`]: i }));
  const rows = range(5000, () => ({ first: 1, second: 2, third: 3 }));
  // A tag, two bytes of shape number and three values; as a dictionary, a row would take eleven.
  expect(encode([noise, rows]).length - encode([noise]).length).toBeLessThan(5000 * 6.1);
});
