import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readJson } from '../../cli/json-reader.ts';
import { writeJson } from '../../cli/json-writer.ts';
import { UnknownInstance } from '../../src/index.ts';
import { realInput } from '../support/data.ts';
import { assertSame } from '../support/same.ts';

function read(text, warn = (message) => expect.fail(message)) {
  const values = [...readJson({ file: 'in', text }, warn)];
  expect(values.length).toBe(1);
  return values[0];
}

test('both agree with JSON.parse', () => {
  const agree = (json) => {
    const value = JSON.parse(json);
    assertSame(JSON.parse(writeJson(value)), value);
    assertSame(read(writeJson(value)), value);
  };
  fc.assert(fc.property(fc.json({ stringUnit: 'binary' }), agree), { seed: 1, numRuns: 300 });
});

test('what JSON.parse refuses is refused', () => {
  const unit = fc.constantFrom(...'{}[],:"\\01-.e \n', 'true', '"a"', '"a":');
  const succeeds = (parse, text) => {
    try {
      parse(text);
      return true;
    } catch {
      return false;
    }
  };
  const agree = (text) => succeeds(JSON.parse, text) === succeeds(read, text);
  fc.assert(fc.property(fc.string({ unit, maxLength: 5 }), agree), { seed: 1, numRuns: 5000 });
});

test.each([
  ['9007199254740991', 2 ** 53 - 1],
  ['9007199254740993', 2n ** 53n + 1n],
  ['-505874924095815700', -505874924095815700n],
  ['1e+20', 1e20],
  ['-0', -0],
  ['"\\ud800\\u001b\\u009b\\u202e"', '\ud800\x1b\x9b\u202e'],
  ['{\n  "__proto__": {\n    "toJSON": []\n  }\n}', JSON.parse('{"__proto__": {"toJSON": []}}')],
])('%s is read and written exactly', (text, value) => {
  assertSame(read(text), value);
  expect(writeJson(value)).toBe(text);
});

test('any depth works', () => {
  const value = read(`${'[{"a":'.repeat(50_000)}1${'}]'.repeat(50_000)}`);
  assertSame(read(writeJson(value)), value);
});

test('the first number that loses digits is pointed out', () => {
  expect(read('[0.10, 1.0E2, -65.613616999999977, 0.1000000000000000055511151231257827, 0e999]')).toHaveLength(5);
  const warnings = [];
  read('[1,\n 3.14159265358979323846, 9007199254740993.0]', (message) => warnings.push(message));
  expect(warnings).toEqual([expect.stringMatching(/^in:2:2: .* is read as 3.141592653589793/)]);
});

test.each([
  ['{"a": 1,\n "\\u0061": 2}', 'MALFORMED', 'in:2:2: The key "a" is given twice'],
  ['[1e999]', 'MALFORMED', 'in:1:2: "1e999" is beyond the range'],
  ['[1e-999]', 'MALFORMED', 'in:1:2: "1e-999" is beyond the range'],
  ['{} 1', 'MALFORMED', 'in:1:4: Expected the end of the JSON'],
  ['[1,]', 'MALFORMED', 'in:1:4: Expected a JSON value'],
  ['{"a": [1', 'INCOMPLETE', 'in:1:9: The JSON ends'],
])('%j is refused', (text, code, words) => {
  expect(() => read(text)).toThrow(expect.objectContaining({ code, message: expect.stringContaining(words) }));
});

const shared = [];
test.each([
  ['undefined', undefined],
  ['NaN', NaN],
  ['Infinity', -Infinity],
  ['the bigint 1n', 1n],
  ['a symbol', Symbol.for('a')],
  ['Map', new Map()],
  ['Uint8Array', new Uint8Array(1)],
  ['Number', Object(1)],
  ['holes', [1, , 3]],
  ['named properties', Object.assign([], { index: 1 })],
  ['without a prototype', Object.create(null)],
  ['a second reference', shared],
  ['"geo.Circle"', new UnknownInstance([{ name: 'geo.Circle', version: 1 }], [], {}, undefined)],
])('JSON cannot hold %s', (words, value) => {
  const expected = { code: 'UNSUPPORTED_VALUE', path: '["a b"][1]', message: expect.stringContaining(words) };
  expect(() => writeJson({ 'a b': [shared, value] })).toThrow(expect.objectContaining(expected));
});

test('ids of 64 bits keep every digit', () => {
  const made = fc.sample(fc.bigInt(10n ** 16n, 2n ** 64n), { seed: 1, numRuns: 200 });
  const texts = [`[${made.map((id) => `{ "id": ${id} }`)}]`, realInput('twitter.json') ?? []].flat();
  const ids = (text) => text.match(/": \d{17,}/g);
  for (const text of texts) expect(ids(writeJson(read(text)))).toEqual(ids(text));
});
