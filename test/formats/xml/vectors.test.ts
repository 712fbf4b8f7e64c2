import { expect, test } from 'vitest';
import { xml } from '../../../src/formats/xml/index.ts';
import { assertSame } from '../../support/same.ts';
import { evaluate, failure, shapes, vectorsOf } from '../support.ts';

const { accepted, alsoRead, refused } = vectorsOf('xml');

test.each(accepted)('writes $name', (vector) => {
  expect(shapes.encode(evaluate(vector.value), { format: xml })).toBe(vector.xml);
});

test.each([...accepted, ...alsoRead])('reads $name', (vector) => {
  assertSame(shapes.decode(vector.xml, { format: xml }), evaluate(vector.value));
});

test.each(refused)('refuses $name, and says where', (vector) => {
  const error = failure(() => shapes.decode(vector.xml, { format: xml }));
  expect(error).toMatchObject({ code: vector.code, message: expect.stringMatching(/line 1, column \d+/) });
});
