import { expect, test } from 'vitest';
import { compileFile, fixtures } from './support.ts';

function failure(files, file = 'a.schema') {
  try {
    compileFile(files, file);
  } catch (error) {
    expect(error.code).toBe('BAD_SCHEMA');
    return error.message;
  }
  throw new Error('It compiled');
}

test.each(['\n', '\r\n', '\r'])(
  'a mistake gives its place, its line and a suggestion, with %j for line ends',
  (end) => {
    const text = ['record a {', '\tstring s', '\tflaot x // ok', '}'].join(end);
    expect(failure({ 'a.schema': text })).toBe(
      ['a.schema:3:2: Unknown type "flaot"', '      flaot x // ok', '      ^', 'Did you mean "float"?'].join('\n'),
    );
  },
);

const others = {
  'b.schema': 'record twin {} record only {}',
  'c.schema': 'namespace c record twin {}',
  'loop.schema': 'import "a.schema"',
  'far.schema': 'import "b.schema"',
};

// The mistake is at the §.
test.each([
  ['§recrod a {}', 'Did you mean "record"?'],
  ['record a §extend b {}', 'Did you mean "extends"?'],
  ['record a { §int x }', 'Did you mean "integer"?'],
  ['record a { §SensorSignal x } record sensor_signal {}', 'Did you mean "sensor_signal"?'],
  ['record a { §constructor x }', 'Unknown type "constructor"'],
  ['record a {\n  integer§\n  string line\n}', 'Expected the name of the field'],
  ['record a { integer x§', 'Close record "a"'],
  ['record a { integer x§\nrecord b {}', 'Close record "a"'],
  ['record a { x§: integer }', 'a type and then a name'],
  ['record a { float§[3] x }', 'Brackets follow the name'],
  ['record a { float x[§0] }', 'from 1 to 16777216'],
  ['record a { float x[§-1] }', 'from 1 to 16777216'],
  ['record a { float x[§1.5] }', 'from 1 to 16777216'],
  ['record a { float x[§99999999999] }', 'from 1 to 16777216'],
  ['record a { float x[§n] }', 'Write [] for any length'],
  ['record a { §list<float> x }', 'Unknown container "list"'],
  ['record a { float x§? }', 'Write "optional"'],
  ['record a { optional §optional float x }', 'optional nullable'],
  ['record a { float x §was y }', 'add a migration'],
  ['record a { float §3d }', 'begins with a digit'],
  ['§# note', 'A comment begins with //'],
  ['§/* note', 'not closed'],
  ['import §"b.schema', 'not closed'],
  ['import §“b.schema”', 'straight quotes'],
  ['import "a§\\b.schema"', 'Unknown escape'],
  ['record a { §\x1b[2J }', 'Unexpected "\\u001b"'],
  ['record §time {}', 'already has a meaning'],
  ['record a {} record §a {}', 'declared twice'],
  ['record a_b {} enum §AB { x }', 'same name in code'],
  ['record a { float x; bool §x }', 'already has a field "x"'],
  ['record a { float x } record b extends a { bool §x }', 'the one at a.schema:1:18'],
  ['record a { float §"" }', 'is empty'],
  [`record a { float §x unit "${'m'.repeat(1025)}" }`, 'too long'],
  ['record §a extends b {} record b extends a {}', 'extends itself'],
  ['record a extends §e {} enum e { x }', 'is an enum'],
  ['record a version §0 {}', 'whole number from 1'],
  ['record a version 2 §version 3 {}', 'once'],
  ['record a {} record §b was a {}', 'also belongs to'],
  ['namespace a §namespace b', 'one namespace'],
  ['enum §e {}', 'has no values'],
  ['enum e { x, §"x" }', 'listed twice'],
  ['enum e { x §= 1 }', 'travel as they are spelt'],
  ['enum e { §1e999 }', 'too large'],
  ['enum e { armed } record a { e x = §armd }', 'Did you mean "armed"?'],
  ['record a { float x =§\n float y }', 'Expected a default'],
  ['record a { integer x = §1.5 }', 'whole number'],
  ['record a { integer x = §9007199254740993 }', 'float or bigint'],
  ['record a { float x = §1e999 }', 'Write a number'],
  ['record a { bigint x = §1e3 }', 'in digits'],
  ['record a { bool x = §1 }', 'true or false'],
  ['record a { string x = §process }', 'in quotes'],
  ['record a { void x = §process }', 'does not fit'],
  ['record a { time x = §"2030-02-30" }', 'Write a date'],
  ['record a { time x = §"2030-01-01T12:00" }', 'with its zone'],
  ['record a { bytes x = [§256] }', 'Uint8Array can hold'],
  ['record a { Float32Array x = [§1e39] }', 'Float32Array can hold'],
  ['record a { float x[2] = §[1] }', 'exactly 2'],
  ['record a { map<string, bool> x = { "k": true, §"k": false } }', 'given twice'],
  ['record a { a x = §1 }', 'takes no default'],
  ['record a as A(§wdth) from "m" { float width }', 'Did you mean "width"?'],
  ['record a as A from "m" {} record b as §A from "m" {}', 'already stands for "a"'],
  ['record a as A() from "m" {} record b extends a as §B from "m" {}', 'B()'],
  ['record a {} record b extends a as §B from "m" {}', 'derive()'],
  ['record a as A from "m" { float §__proto__ }', 'Rename the field'],
  ['import "b.schema" import "c.schema" record a { §twin x }', 'declared both at b.schema:1:8 and at c.schema:1:20'],
  ['import "b.schema" record §only {}', 'also belongs to the record at b.schema:1:23'],
  ['import "far.schema" record a { §only x }', 'import the schema that does'],
  ['import §"a.schema"', 'leads back'],
])('%j', (marked, words) => {
  const before = marked.slice(0, marked.indexOf('§')).split('\n');
  const message = failure({ ...others, 'a.schema': marked.replace('§', '') });
  expect(message.split(' ')[0]).toBe(`a.schema:${before.length}:${before.at(-1).length + 1}:`);
  expect(message).toContain(words);
  expect(message.split('\n')).toHaveLength(4);
  expect(message.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
});

test('a mistake in an imported file is placed there', () => {
  expect(failure({ ...others, 'a.schema': 'import "loop.schema"' })).toMatch(/^loop.schema:1:8: .* leads back/);
});

const numbered = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join('\n');

test.each([
  ['types', `record a { ${'set<'.repeat(1e5)} }`],
  ['dimensions', `record a { float x${'[]'.repeat(1e5)} }`],
  ['defaults', `record a { float x[] = ${'['.repeat(1e5)} }`],
  ['bases', `${numbered(20_000, (i) => `record r${i} extends r${i + 1} {}`)} record r20000 {}`],
])('%s that nest without end are refused in a short message', (_, text) => {
  const message = failure({ 'a.schema': text });
  expect(message).toContain('64');
  expect(message.length).toBeLessThan(600);
});

test('a ring of 20,000 records compiles', () => {
  const text = numbered(20_000, (i) => `record r${i} { r${(i + 1) % 20_000} next }`);
  expect(compileFile({ a: text }, 'a').match(/next: R\d+ \| undefined/g)).toHaveLength(20_000);
});

test('every comment is kept', () => {
  const text = `// c1\n\n// c2\nimport "geo.schema" // c3\n// c4\nrecord a /* c5 */ { // c6\n// c7\nfloat /* c8 */ x; // c9
    // c10\n} // c11\nenum e { // c12\nx, // c13\n// c14\n}\nrecord b as B from "m" { float x // c15\n// c16\n}\n// c17`;
  const code = compileFile({ ...fixtures, a: text }, 'a');
  expect(code.match(/c\d+/g).sort()).toEqual(text.match(/c\d+/g).sort());
});

test.each([
  ['import "lib/b.schema"', "'./lib/b.js'"],
  ['import "../b.schema"', "'../b.js'"],
  ['import "lib/b.schema" from "@acme/b"', "'@acme/b'"],
])('%s names the module %s', (line, module) => {
  const files = { a: line, 'lib/b.schema': 'import "c.schema"', 'lib/c.schema': '', '../b.schema': '' };
  expect(compileFile(files, 'a')).toContain(`import { types as typesOfB } from ${module};`);
});
