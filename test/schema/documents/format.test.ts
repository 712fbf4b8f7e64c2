import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Codec, decode, encode } from '../../../src/index.ts';
import { xsd } from '../../../src/schema/documents/index.ts';
import { assertSame } from '../../support/same.ts';
import { evaluate } from '../evaluate.ts';
import { fixtures } from '../support.ts';
import { CASES } from './cases.ts';
import { documentOf, open, root } from './support.ts';

const failure = (code, message, path?) =>
  expect.objectContaining({ code, message: expect.stringContaining(message), ...(path !== undefined && { path }) });

const LEDGER = `<complexType name="Entry"><sequence>
    <element name="sum" type="decimal"/>
    <element name="at" type="dateTime" minOccurs="0"/>
    <choice minOccurs="0"><element name="due" type="date"/><element name="note" type="string"/></choice>
    <element name="entry" type="t:Entry" minOccurs="0"/>
    <any namespace="##other" processContents="lax" minOccurs="0"/>
  </sequence><attribute name="id" type="long"/><attribute name="state" type="token" default="open"/></complexType>
  ${root('<sequence><element name="entry" type="t:Entry" maxOccurs="unbounded"/></sequence>')}`;
const ledger = open(LEDGER);
const entryOf = (xml) => ledger.load(`<r><entry>${xml}</entry></r>`);
const written = (fields) => ledger.write({ entry: [Object.assign(new ledger.Entry(), fields)] });

describe('loading', () => {
  test('gives instances with typed fields, and nothing else where nothing else is needed', () => {
    const loaded = ledger.load(
      '<r><entry id="9007199254740993"><sum> 2.5 </sum><at>2030-01-31T12:00:00Z</at><o:x k="v">y</o:x></entry></r>',
    );
    const any = { name: 'x', namespace: 'urn:o', attributes: { k: 'v' }, children: ['y'] };
    const fields = { sum: 2.5, at: new Date('2030-01-31T12:00Z'), any, id: 2n ** 53n + 1n, state: 'open' };
    assertSame(loaded, Object.assign(new ledger.R(), { entry: [Object.assign(new ledger.Entry(), fields)] }));
  });

  test('keeps elements of several names in order', () => {
    expect(open(CASES['a repeated choice'].files).load('<r><b>1</b><a>2</a></r>').content).toEqual([
      { name: 'b', value: 1 },
      { name: 'a', value: 2 },
    ]);
  });

  test('tells substitutes by their classes', () => {
    const { load, Dot, Ring } = open(CASES['substitution groups'].files);
    const { shape, a } = load('<r><dot/><ring hole="1"><b>1</b></ring><b>7</b></r>');
    expect([shape.map((each) => each.constructor), a]).toEqual([[Dot, Ring], { name: 'b', value: 7 }]);
  });

  const text =
    '<?xml version="1.0" encoding="ENCODING"?>\n<r xmlns="urn:t"><entry><sum>1</sum>\n<note>é\nx</note><x xmlns="urn:o"/></entry></r>';
  const utf8 = text.replace('ENCODING', 'UTF-8');
  test.each([
    [
      'other prefixes',
      utf8
        .replace(/(<\/?)(?=[resn])/g, '$1p:')
        .replace('xmlns=', 'xmlns:p=')
        .replace('<x xmlns', '<q:x xmlns:q'),
    ],
    ['CRLF', utf8.replaceAll('\n', '\r\n')],
    ['a byte order mark', Buffer.from(`\ufeff${utf8}`)],
    ['UTF-16', Buffer.from(`\ufeff${text.replace('ENCODING', 'UTF-16')}`, 'utf16le')],
    ['Latin-1', Buffer.from(text.replace('ENCODING', 'ISO-8859-1'), 'latin1')],
    ['comments and CDATA', utf8.replace('é', '<![CDATA[é]]><!-- x --><?y?>')],
  ])('gives the same for %s', (_, data) => {
    assertSame(ledger.read(data), ledger.read(utf8));
    expect(ledger.read(data).entry[0].note).toBe('é\nx');
  });

  test.each([
    ['<sum>x</sum>', 'line 2, column 8: Expected a decimal number, found "x"', '/r/entry[2]/sum'],
    ['<at/>', 'line 2, column 8: Expected <sum>, found <at>', '/r/entry[2]/at'],
    ['', 'line 2, column 1: Expected <sum>, but it is missing', '/r/entry[2]'],
    ['<o:sum/>', 'Expected <sum> in the namespace "urn:t", found it in the namespace "urn:o"', '/r/entry[2]/sum'],
    ['<sum>1</sum><entry id="x"/>', 'Expected a whole number, found "x"', '/r/entry[2]/entry/@id'],
    ['<sum>1</sum><entry ID="1"/>', 'Expected the attribute "id" or "state", found "ID"', '/r/entry[2]/entry/@ID'],
    ['<sum>1</sum>oops', 'Expected elements, found the text "oops"', '/r/entry[2]'],
  ])('names the line, the path and what was expected for %j', (xml, message, path) => {
    const document = `<r><entry><sum>1</sum></entry>\n<entry>${xml}</entry></r>`;
    expect(() => ledger.load(document)).toThrow(failure('TYPE_MISMATCH', message, path));
  });

  const nested = (depth) => documentOf(`<r>${'<entry><sum>1</sum>'.repeat(depth)}${'</entry>'.repeat(depth)}</r>`);
  test.each([
    ['<!DOCTYPE r [<!ENTITY e "x">]><r/>', 'MALFORMED', 'A DOCTYPE is not allowed'],
    [documentOf('<r><entry></r>'), 'MALFORMED', 'not well-formed'],
    [documentOf('<r><entry><sum>1'), 'INCOMPLETE', 'ends too soon'],
    ['', 'INCOMPLETE', 'ends too soon'],
    ['<p:r/>', 'MALFORMED', 'The prefix of "p:r" is not declared'],
    [documentOf('<r xmlns:p="urn:o" o:a="" p:a=""/>'), 'MALFORMED', 'given twice'],
    [documentOf('<r>\ud800</r>'), 'MALFORMED', 'lone surrogate'],
    [`<r ${Array.from({ length: 1001 }, (_, i) => `a${i}=""`).join(' ')}/>`, 'LIMIT', '1000 attributes'],
    [nested(999), 'LIMIT', '1000 deep'],
  ])('refuses bad XML (%#)', (xml, code, message) => {
    expect(() => ledger.read(xml)).toThrow(failure(code, message));
  });

  test('takes the deepest document, and keeps to the limits of the codec', () => {
    expect(ledger.write(ledger.read(nested(998))).match(/<sum>/g)).toHaveLength(998);
    const within = (limits) => () => new Codec({ limits }).decode(nested(9), { format: ledger.format });
    expect(within({ maxObjects: 10 })()).toBeInstanceOf(ledger.R);
    expect(within({ maxObjects: 9 })).toThrow(failure('LIMIT', 'maxObjects'));
    expect(within({ maxBytes: 100 })).toThrow(failure('LIMIT', 'maxBytes'));
  });

  test('does not backtrack in a pattern, nor unroll a count', () => {
    const { load } = open(
      root(`<sequence maxOccurs="200"><element name="a" maxOccurs="100"><simpleType><restriction base="string">
        <pattern value="(x+x+)*"/></restriction></simpleType></element></sequence>`),
    );
    expect(() => load(`<r><a>${'x'.repeat(10_000)}y</a></r>`)).toThrow('Expected text that matches (x+x+)*');
    expect(load(`<r>${'<a/>'.repeat(20_000)}</r>`).a).toHaveLength(20_000);
    expect(() => load(`<r>${'<a/>'.repeat(20_001)}</r>`)).toThrow('Expected no more elements');
  });

  test('gives the classes that the codec has derived', () => {
    class Mine extends ledger.Entry {}
    const MineType = ledger.EntryType.derive(Mine, { transient: { seen: () => 0 } });
    const codec = new Codec({ types: [...ledger.types, MineType] });
    const loaded = codec.decode(documentOf('<r><entry><sum>1.0</sum></entry></r>'), { format: ledger.format });
    expect([loaded.entry[0].constructor, loaded.entry[0].seen]).toEqual([Mine, 0]);
    expect(ledger.write(loaded)).toContain('<sum>1.0</sum>');
  });
});

describe('writing', () => {
  test('needs no codec, and gives an indented document', () => {
    const { format } = ledger;
    const xml = encode({ entry: [{ sum: 1e-7, note: '<a>\r' }] }, { format });
    expect(xml).toBe(`<?xml version="1.0" encoding="UTF-8"?>
<r xmlns="urn:t">
  <entry>
    <sum>0.0000001</sum>
    <note>&lt;a&gt;&#13;</note>
  </entry>
</r>`);
    expect(decode(xml, { format, as: ledger.RType }).entry[0].note).toBe('<a>\r');
  });

  test('spells a value as it was read until it is changed, and keeps the zone of a time', () => {
    const loaded = entryOf('<sum>12345678901234567.891</sum><at>2030-01-31T12:00:00.0001+05:30</at>');
    expect(ledger.write(loaded)).toMatch(/>12345678901234567.891<.*>2030-01-31T12:00:00.0001\+05:30</s);
    loaded.entry[0].sum = 1e21;
    loaded.entry[0].at.setUTCHours(7);
    expect(ledger.write(loaded)).toMatch(/>1000000000000000000000<.*>2030-01-31T13:00:00\+05:30</s);
  });

  test('writes a local midnight as its own day', () => {
    expect(written({ due: new Date('2030-01-31T00:00+01:00') })).toContain('>2030-01-31+01:00<');
  });

  test('says so if a pattern refuses the prefix of a name', () => {
    const { write, xmlSchema } = open(
      root(
        `<attribute name="a"><simpleType><restriction base="QName"><pattern value="shop:.+"/></restriction></simpleType></attribute>`,
      ),
    );
    const value = { a: '{urn:shop}order' };
    expect(() => write(value)).toThrow(failure('TYPE_MISMATCH', 'the option `prefixes`'));
    expect(encode(value, { format: xsd(xmlSchema, { prefixes: { shop: 'urn:shop' } }) })).toContain('a="shop:order"');
  });

  test('finds the spelling that a pattern asks for', () => {
    const pattern = (base, value) =>
      `<simpleType><restriction base="${base}"><pattern value="${value}"/></restriction></simpleType>`;
    const { write } = open(
      root(`<attribute name="a">${pattern('decimal', '\\d+\\.\\d\\d')}</attribute>
      <attribute name="b">${pattern('boolean', '0|1')}</attribute>`),
    );
    expect(write({ a: 5, b: true })).toContain('a="5.00" b="1"');
  });

  test('gives back any number, time and text', () => {
    const text = fc.string({
      unit: fc.oneof(fc.constantFrom(...'\t\n\r <>&"\']\u0085\u2028'), fc.string({ unit: 'grapheme' })),
    });
    const at = fc.date({ min: new Date('0001-01-01Z'), noInvalidDate: true });
    const property = fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), at, text, (sum, at, note) => {
      const any = { name: 'x', namespace: 'urn:o', attributes: { note }, children: [] };
      const [entry] = ledger.read(written({ sum: sum + 0, at, note, any })).entry;
      assertSame(entry, Object.assign(new ledger.Entry(), { sum: sum + 0, at, note, any }));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  const foreign = (rest) => ({ any: { name: 'x', namespace: 'urn:o', attributes: {}, children: [], ...rest } });
  test.each([
    [{ sum: NaN }, 'Expected a decimal number, found "NaN"', '.entry[0].sum'],
    [{ sum: undefined }, 'Expected <sum>, but it is missing', '.entry[0]'],
    [{ sum: null }, 'is not nillable', '.entry[0].sum'],
    [{ id: 2n ** 63n }, 'Expected at most 9223372036854775807', '.entry[0].id'],
    [{ due: new Date(1) }, 'Expected a Date at the start of a day', '.entry[0].due'],
    [{ due: new Date(0), note: '' }, 'found <note>', '.entry[0].note'],
    [{ entry: { sum: 1, summ: 2 } }, 'found "summ"', '.entry[0].entry'],
    [{ entry: new ledger.R() }, 'Expected an instance of "Entry"', '.entry[0].entry'],
    [foreign({ name: 'x><y' }), 'Expected the name of an element', '.entry[0].any'],
    [foreign({ attributes: { 'a="" b': '' } }), 'Expected the name of an attribute', '.entry[0].any'],
    [foreign({ prefixes: { 'a="" b': 'u' } }), 'Expected a prefix', '.entry[0].any'],
    [foreign({ children: [{ name: 'r', namespace: 'urn:t' }] }), 'Expected <entry>, but it is missing', '/r/entry/x/r'],
  ])('refuses what would not be valid (%#)', (fields, message, path) => {
    expect(() => written(fields)).toThrow(failure('TYPE_MISMATCH', message, path));
  });

  test('refuses what XML cannot hold', () => {
    expect(() => written({ note: '\0' })).toThrow(failure('UNSUPPORTED_VALUE', 'the character', '.entry[0].note'));
    const entry = new ledger.Entry();
    entry.entry = entry;
    expect(() => written({ entry })).toThrow(failure('LIMIT', 'contains itself'));
  });

  test('uses the prefixes that it is given', () => {
    const format = xsd(ledger.xmlSchema, { prefixes: { mine: 'urn:o' } });
    expect(encode(entryOf('<sum>1</sum><o:x/>'), { format })).toMatch(/xmlns:mine="urn:o".*<mine:x\/>/s);
    expect(() => xsd(ledger.xmlSchema, { prefixes: { 'a b': 'u' } })).toThrow(failure('BAD_OPTION', '"a b"'));
    expect(() => xsd(ledger.types)).toThrow(failure('BAD_OPTION', 'xmlSchema'));
    expect(() => xsd({ ...ledger.xmlSchema, version: 2 })).toThrow(failure('VERSION_TOO_NEW', 'upgrade'));
  });
});

describe('a bindings file', () => {
  test('can make every decimal and time a string', () => {
    const { load, write, Entry } = open(LEDGER, 'type decimal as string; type dateTime as string');
    const loaded = load('<r><entry id="1"><sum>19.90</sum><at>2030-01-31T12:00:00</at></entry></r>');
    assertSame(loaded.entry, [Object.assign(new Entry(), { sum: '19.90', at: '2030-01-31T12:00:00', id: 1n })]);
    loaded.entry[0].sum = 'much';
    expect(() => write(loaded)).toThrow('Expected a decimal number');
  });

  test('can make every integer without a size a bigint', () => {
    const attributes = ['integer', 'positiveInteger', 'int'].map(
      (type) => `<attribute name="${type}" type="${type}"/>`,
    );
    const { load, codec } = open(root(attributes.join('')), 'type integer as bigint');
    const loaded = codec.clone(load('<r integer="-1" positiveInteger="9007199254740993" int="3"/>'));
    expect(loaded).toEqual({ integer: -1n, positiveInteger: 2n ** 53n + 1n, int: 3 });
  });

  test('has its containers and classes filled', () => {
    const classes = evaluate(fixtures['classes.ts'], {});
    const files = { 'orders.xsd': fixtures['orders.xsd'], ...fixtures };
    const { read, write } = open(files, fixtures['orders.bindings'], { './classes.js': classes });
    const xml = `<s:order xmlns:s="urn:shop" id="1"><customer><name>A</name></customer><placed>2030-01-31T12:00:00Z</placed>
      <item sku="123-A/x"><price>1.10</price><quantity/></item><tag>a</tag><tag>b</tag>${'<weight>1.5</weight>'.repeat(3)}
      <ship-by>2030-02-01</ship-by><box width="2.0" height="3"/></s:order>`;
    const order = read(xml);
    assertSame([order.tag, order.weight], [new Set(['a', 'b']), Float64Array.of(1.5, 1.5, 1.5)]);
    expect([order.item.get('123-A/x').price.value, order.box.area()]).toEqual(['1.10', 6]);
    assertSame(read(write(order)), order);
    expect(() => read(xml.replace('>b<', '>a<'))).toThrow('Expected each value once in "tag"');
  });
});
