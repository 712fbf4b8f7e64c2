import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { xml } from '../../../src/formats/xml/index.ts';
import { findProgram } from '../../support/programs.ts';
import { assertSame } from '../../support/same.ts';
import { Circle, evaluate, make, noise, SAVED_AS, shapes, vectorsOf } from '../support.ts';

const write = (value) => shapes.encode(value, { format: xml });
const read = (data) => shapes.decode(data, { format: xml });

const xmllint = findProgram('xmllint', 'libxml2-utils');
const lint = (input, ...options) => execFileSync(xmllint, [...options, '-'], { input, maxBuffer: 2 ** 28 });

const awkward = fc.constantFrom(
  ...' \t\r\n\0\x1b\x85\xa0\u2028\ufeff\uffff\\u0<>&"\']:é€😀a',
  '\ud83d',
  '\ude00',
  ']]>',
);
const strings = fc.sample(fc.string({ unit: awkward, maxLength: 5 }), { seed: 1, numRuns: 1500 });
const sample = [
  ...vectorsOf('xml').accepted.map((vector) => evaluate(vector.value)),
  noise(500),
  strings,
  Object.fromEntries(strings.map((text, i) => [text, strings[i + 1]])),
  strings.slice(0, 200).map((text) => Symbol.for(text)),
];
const text = write(sample);

test('every string survives, as a value, a key and a symbol', () => assertSame(read(text), sample));

test('a very long string survives, whatever stands where it is cut into pieces', () => {
  const edge = 2 ** 20;
  for (const long of [`${'a'.repeat(edge - 1)}😀\0`, `${' '.repeat(edge)}a `, `\0${'\\'.repeat(edge)}`]) {
    expect(read(write(long)) === long).toBe(true);
  }
});

test.each(Object.entries(SAVED_AS))('reads a file saved as %s, with CRLF', (_, save) => {
  assertSame(read(save(`${text}\n`.replaceAll('\n', '\r\n'))), sample);
});

test.each([
  ['tabs for indentation', (all) => all.replace(/^ +/gm, '\t')],
  ['one line', (all) => all.replace(/\n */g, '')],
  ['comments and instructions', (all) => all.replaceAll('>\n', '><!-- <a> --><?note b?>\n')],
  ['text on lines of its own', (all) => all.replace(/(?<!preserve")>([^<\n]*)<\//g, '>\n    $1\n  </')],
  ['CDATA', (all) => all.replace(/>([^<&\n\]]+)<\//g, '><![CDATA[$1]]></')],
])('reads the same with %s', (_, change) => {
  expect(change(text)).not.toBe(text);
  assertSame(read(change(text)), sample);
});

describe.skipIf(!xmllint)('xmllint', () => {
  test.each([
    ['--format'],
    ['--noblanks'],
    ['--c14n'],
    ['--pretty', '2'],
    ['--format', '--encode', 'UTF-16'],
    ['--encode', 'ISO-8859-1'],
    ['--encode', 'windows-1252'],
  ])('%s %s %s changes nothing', (...options) => assertSame(read(lint(text, ...options)), sample));

  test('finds fields, classes, versions and units', () => {
    const circle = write({ größe: make(Circle, { label: ' a\n<b> ', radius: 2.5 }) });
    const query = 'concat(//größe/@class, "|", //größe/@version, "|", //radius, //radius/@unit, "|", //label, "|")';
    expect(String(lint(circle, '--xpath', query)).trimEnd()).toBe('geo.Circle|2|2.5m| a\n<b> |');
  });

  test('takes every key that is written as a name, under the older rules too', () => {
    const keys = Array.from({ length: 0xd800 }, (_, unit) => String.fromCharCode(unit));
    const document = write(Object.fromEntries(keys.flatMap((key) => [key, `a${key}`]).map((key) => [key, ''])));
    expect(document).toContain('<名></名>');
    expect(lint(document, '--oldxml10', '--noout').length).toBe(0);
  });

  test('takes a deep graph within its depth limit', () => {
    let deep = new Map();
    for (let i = 0; i < 1000; i++) deep = new Map([[i, deep]]);
    assertSame(read(lint(write(deep), '--format')), deep);
  });
});
