import { expect, test } from 'vitest';
import { open, schemaOf } from './documents/support.ts';

const withPattern = (declarations, pattern) =>
  open({
    'a.xsd': `<!DOCTYPE schema [${declarations}]>${schemaOf(
      `<element name="r"><simpleType><restriction base="string"><pattern value="${pattern}"/></restriction></simpleType></element>`,
    )}`,
  });

test('entities may use characters and other entities, in any order', () => {
  const { load } = withPattern(
    `<!-- <!ENTITY digit "x"> isn't one -->
     <!ENTITY range "&número;&dash;&número;&sign;">
     <!ENTITY número "&digit;+"><!ENTITY digit '[0-9]'><!ENTITY digit "y">
     <!ENTITY dash "&#x2D;"><!ENTITY sign "[&#37;&amp;&#38;#60;']">
     <!ENTITY unused "<b>&unused;</b>">`,
    '&range;',
  );
  for (const sign of ['%', '&amp;', '&lt;', "'"]) expect(load(`<r>3-14${sign}</r>`).value).toMatch(/^3-14.$/);
  expect(() => load('<r>x-y%</r>')).toThrow("Expected text that matches [0-9]+-[0-9]+[%&<']");
});

/** Each of the entities `e1` to `eN` has the one before it so many times. */
const chain = (first, length, times) =>
  `<!ENTITY e0 "${first}">${Array.from({ length }, (_, i) => `<!ENTITY e${i + 1} "${`&e${i};`.repeat(times)}">`).join('')}`;

test('many uses of nothing take no time', () => {
  expect(withPattern(chain('', 30, 10), 'a&e30;').load('<r>a</r>').value).toBe('a');
});

test.each([
  [chain('ha', 30, 10), 'e30', 'expand to too much text'],
  [chain('ha', 5000, 1), 'e5000', 'is inside 64 others'],
  ['<!ENTITY a "&b;"><!ENTITY b "&a;">', 'a', 'The entity "a" uses itself'],
  ['<!ENTITY a "&b;">', 'a', 'The entity "b" is not declared'],
  ['<!ENTITY a "<b/>">', 'a', 'only text is supported'],
  ['<!ENTITY a "&#0;">', 'a', 'no character of XML'],
  ['<!ENTITY a "&#x110000;">', 'a', 'no character of XML'],
])('what cannot be expanded is refused with the reason (%#)', (declarations, name, reason) => {
  expect(() => withPattern(declarations, `&${name};`)).toThrow(
    expect.objectContaining({ code: 'BAD_SCHEMA', message: expect.stringContaining(reason) }),
  );
});
