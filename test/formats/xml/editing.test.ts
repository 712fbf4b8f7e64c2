import { describe, expect, test } from 'vitest';
import { xml } from '../../../src/formats/xml/index.ts';
import { Codec, encode } from '../../../src/index.ts';
import { Circle, failure, make, shapes } from '../support.ts';

const write = (value) => shapes.encode(value, { format: xml });
const read = (data) => shapes.decode(data, { format: xml });
const document = (body) => `<cablegram format="1">${body}</cablegram>`;
const circle = (radius) => make(Circle, { label: 'c', radius });

test('changing the text changes the value and never its type', () => {
  const edited = write({ zip: 'abc', count: 1, on: true })
    .replace('abc', '01234')
    .replace('>1<', '>7<')
    .replace('true', 'false');
  expect(read(edited)).toEqual({ zip: '01234', count: 7, on: false });
});

test('fields are read in any order, so a reference may come before its object', () => {
  const shared = new Date(0);
  const lines = write({ first: shared, second: shared, size: 1 }).split('\n');
  const value = read(lines.toSpliced(3, 3, lines[5], lines[4], lines[3]).join('\n'));
  expect(value).toEqual({ first: shared, second: shared, size: 1 });
  expect(value.first).toBe(value.second);
});

test('is read without definitions and written again unchanged', () => {
  const relay = new Codec({ unknownClasses: 'keep' });
  expect(relay.encode(relay.decode(write(circle(1)), { format: xml }), { format: xml })).toBe(write(circle(1)));
});

describe('an error gives line, column and path', () => {
  const shared = circle(5);
  const text = write({
    list: [circle(1), circle(2)],
    'by name': new Map([['k', new Set([circle(3)])]]),
    a: shared,
    b: shared,
  });

  /** Where `needle` begins. */
  function place(within, needle) {
    const lines = within.slice(0, within.indexOf(needle)).split('\n');
    return `line ${lines.length}, column ${lines.at(-1).length + 1}:`;
  }

  const radius = (number) => `<radius unit="m" type="number">${number}</radius>`;
  test.each([
    [radius(2), radius('two'), 'MALFORMED', '.list[1].radius'],
    [radius(2), '<radius unit="m">2</radius>', 'TYPE_MISMATCH', '.list[1].radius'],
    [radius(2), '<radius unit="ft" type="number">2</radius>', 'UNIT_MISMATCH', '.list[1].radius'],
    [radius(2), '<radius unit="m" tpye="number">2</radius>', 'MALFORMED', '.list[1].radius'],
    [radius(3), radius('3,5'), 'MALFORMED', '["by name"].get("k").values()[0].radius'],
    [radius(3), '<radius unit="m" type="null"/>', 'TYPE_MISMATCH', '["by name"].get("k").values()[0].radius'],
    ['<b ref="1"/>', '<b ref="9"/>', 'MALFORMED', '.b'],
    ['<a class="geo.Circle" version="2"', '<a class="geo.Oval" version="2"', 'UNKNOWN_CLASS', '.a'],
    ['<a class="geo.Circle" version="2"', '<a class="geo.Circle" version="3"', 'VERSION_TOO_NEW', '.a'],
  ])('for %s changed to %s', (from, to, code, path) => {
    const edited = text.replace(from, to);
    for (const saved of [edited, edited.replaceAll('\n', '\r\n')]) {
      const error = failure(() => read(saved));
      expect(error).toMatchObject({ code, path, message: expect.stringContaining(place(edited, to)) });
    }
  });

  test('for a missing field: the object that lacks it', () => {
    const error = failure(() => read(text.replace(radius(5), '')));
    expect(error).toMatchObject({ code: 'TYPE_MISMATCH', message: expect.stringContaining(place(text, '<a class')) });
  });

  test('for a field of a detached object', () => {
    let deep = circle(1);
    for (let i = 0; i < 300; i++) deep = { next: deep };
    const edited = write(deep).replace(radius(1), '<radius unit="m">x</radius>');
    expect(failure(() => read(edited)).message).toContain(place(edited, '<radius'));
  });

  test('for XML that is not well-formed', () => {
    const edited = text.replace(radius(2), '<radius unit="m" type="number">2</radios>');
    const line = place(edited, '</radios>').split(',')[0];
    expect(failure(() => read(edited))).toMatchObject({ code: 'MALFORMED', message: expect.stringContaining(line) });
  });
});

describe('bad input', () => {
  test('every prefix is INCOMPLETE', () => {
    const text = write([circle(12.5), 'a&b', new Date(0)]);
    for (let end = 0; end < text.length; end++) expect(failure(() => read(text.slice(0, end))).code).toBe('INCOMPLETE');
  });

  test('a DOCTYPE is refused before any entity is used', () => {
    const error = failure(() => read(`<!DOCTYPE a [<!ENTITY b "c">]>${document('<root>&b;</root>')}`));
    expect(error).toMatchObject({ code: 'MALFORMED', message: expect.stringContaining('DOCTYPE') });
  });

  test('nesting is limited, just below and just above', () => {
    const nested = (depth) => document(`<root>${'<a>'.repeat(depth - 2)}${'</a>'.repeat(depth - 2)}</root>`);
    expect(read(nested(1000))).toHaveProperty('a.a.a');
    expect(failure(() => read(nested(1001))).code).toBe('LIMIT');
  });

  test('attributes are limited, just below and just above', () => {
    const having = (count) => document(`<root ${Array.from({ length: count }, (_, i) => `x:a${i}=""`).join(' ')}/>`);
    expect(read(having(64))).toBe('');
    expect(failure(() => read(having(65))).code).toBe('LIMIT');
  });

  test('reading stops at maxObjects, before the end of the document', () => {
    const endless = `<cablegram format="1"><root type="array">${'<item type="set"/>'.repeat(100)}`;
    expect(failure(() => new Codec({ limits: { maxObjects: 10 } }).decode(endless, { format: xml })).code).toBe(
      'LIMIT',
    );
  });

  test('another format is named', () => {
    expect(failure(() => read('{"a":1}')).message).toMatch(/looks like JSON/);
    expect(failure(() => read(encode(1))).message).toMatch(/looks like a binary message/);
  });
});
