import { beforeAll, describe, expect, test } from 'vitest';
import { assertSame } from '../support/same.ts';
import { buildAndLoad, compileFile, fixtures, xsd } from './support.ts';

const VALUES: [type: string, text: string, value: unknown][] = [
  ['string', ' a ', ' a '],
  ['token', ' a ', 'a'],
  ['boolean', '1', true],
  ['int', '+007', 7],
  ['unsignedLong', '18446744073709551615', 2n ** 64n - 1n],
  ['decimal', '.50', 0.5],
  ['double', '-INF', -Infinity],
  ['float', 'NaN', NaN],
  ['date', '2030-01-31+01:00', new Date('2030-01-30T23:00Z')],
  ['dateTime', '2030-01-31T12:00:00Z', new Date('2030-01-31T12:00Z')],
  ['duration', 'P1D', 'P1D'],
  ['hexBinary', '00FF', Uint8Array.of(0, 255)],
  ['base64Binary', 'AP8=', Uint8Array.of(0, 255)],
  ['NMTOKENS', ' a  b', ['a', 'b']],
];

const sources = {
  ...fixtures,
  'values.xsd': xsd(`<xs:element name="values"><xs:complexType>
    ${VALUES.map(([type, text]) => `<xs:attribute name="${type}" type="xs:${type}" default="${text}"/>`).join('')}
    </xs:complexType></xs:element>`),
  'shapes.xsd': xsd(`
    <xs:import namespace="urn:other" schemaLocation="other.xsd"/>
    <xs:element name="tree"><xs:complexType><xs:sequence xmlns:o="urn:other">
      <xs:element ref="tree" minOccurs="0" maxOccurs="unbounded"/>
      <xs:element name="own" type="Tree"/>
      <xs:element name="foreign" type="o:Tree"/>
      <xs:element name="anything"/>
      <xs:element name="never" minOccurs="0" maxOccurs="0"/>
      <xs:sequence minOccurs="2" maxOccurs="2"><xs:element name="pair" type="xs:int"/></xs:sequence>
      <xs:element name="rate" default="02"><xs:simpleType><xs:restriction base="xs:int">
        <xs:enumeration value="1"/><xs:enumeration value="2"/>
      </xs:restriction></xs:simpleType></xs:element>
      <xs:element name="list"><xs:simpleType><xs:list itemType="xs:float"/></xs:simpleType></xs:element>
    </xs:sequence></xs:complexType></xs:element>
    <xs:complexType name="Tree"/>`),
  'other.xsd': xsd('<xs:complexType name="Tree"/>').replace('>', ' targetNamespace="urn:other">'),
};

describe('generated code', () => {
  let built;
  const travel = (value, { types }) => {
    const codec = new built.cablegram.Codec({ types });
    return codec.decode(codec.encode(value));
  };

  beforeAll(() => {
    built = buildAndLoad({
      classes: fixtures['classes.ts'],
      orders: compileFile(sources, 'orders.xsd'),
      bound: compileFile(sources, 'orders.xsd', 'orders.bindings'),
      values: compileFile(sources, 'values.xsd'),
      shapes: compileFile(sources, 'shapes.xsd'),
    });
  });

  test('has the elements and attributes, by their bounds', () => {
    const { Order, OrderItem, Company, Box, Money, StateValues } = built.orders;
    const order = new Order();
    const expected = {
      customer: new Company(),
      placed: new Date(0),
      remark: undefined,
      item: [],
      tag: [],
      weight: [0, 0, 0],
      'ship-by': null,
      box: new Box(),
      follows: undefined,
      id: 0n,
      state: 'paid',
      gift: undefined,
    };
    assertSame({ ...order }, expected);
    assertSame({ ...new OrderItem() }, { quantity: 1, price: new Money(), sku: '' });
    assertSame({ ...new Money() }, { value: 0, currency: 'EUR' });
    expect(StateValues).toEqual(['open', 'paid']);
    order.item.push(new OrderItem());
    assertSame(travel(order, built.orders), order);
    order.state = 'lost';
    expect(() => travel(order, built.orders)).toThrow(
      expect.objectContaining({ code: 'TYPE_MISMATCH', path: '.state' }),
    );
  });

  test('has extensions as subclasses, with their groups written out', () => {
    const company = new built.orders.Company();
    expect(company).toBeInstanceOf(built.orders.Party);
    const expected = {
      name: '',
      lang: undefined,
      phone: undefined,
      logo: undefined,
      revision: 3,
      name_attribute: undefined,
    };
    assertSame({ ...company }, expected);
  });

  test('follows the bindings file', () => {
    const { Order, OrderItem, OrderType, Money } = built.bound;
    const order = new Order();
    assertSame(
      [order.item, order.tag, order.weight, new Money().value],
      [new Map(), new Set(), new Float64Array(3), ''],
    );
    expect(OrderType.name).toBe('shop.Order');
    order.item.set('123-A', new OrderItem());
    order.box = new built.classes.Dimensions('2x3');
    assertSame(travel(order, built.bound), order);
  });

  test('has the simple types and their defaults', () => {
    const expected = Object.fromEntries(VALUES.map(([type, , value]) => [type, value]));
    assertSame({ ...travel(new built.values.Values(), built.values) }, expected);
  });

  test('keeps types and elements of one name apart', () => {
    const { TreeElement, Tree, Tree2, TreeRateValues } = built.shapes;
    const expected = {
      tree: [],
      own: new Tree(),
      foreign: new Tree2(),
      anything: undefined,
      pair: [0, 0],
      rate: 2,
      list: [],
    };
    assertSame({ ...travel(new TreeElement(), built.shapes) }, expected);
    expect(TreeRateValues).toEqual([1, 2]);
  });
});

test('documentation, comments and restrictions become comments', () => {
  const code = compileFile(sources, 'orders.xsd');
  expect(code).toContain('/* Orders of a café. */');
  expect(code).toContain('/** What a customer asked for. */\nexport class Order {');
  expect(code).toContain('/** Who pays */\n  customer:');
  expect(code).toContain('   * Free labels\n   * In XML: maxOccurs 5\n   */\n  tag:');
  expect(code).toContain('/** In XML: pattern \\d{3}-[A-Z]*\\/x */\n  sku:');
});

const type = (body) => `<xs:complexType name="a">${body}</xs:complexType>`;
const sequence = (body) => type(`<xs:sequence>${body}</xs:sequence>`);

// The mistake is at the start of the last line.
test.each([
  [type('\n<xs:assert test="1"/>'), 'It belongs to XML Schema 1.1'],
  [type('\n<xs:element name="x"/>'), 'xs:element in xs:complexType is not supported'],
  [sequence('\n<xs:any processContents="none"/>'), 'processContents cannot be "none"'],
  ['<xs:simpleType name="a">\n<xs:union/></xs:simpleType>', 'has no member types'],
  ['<xs:redefine schemaLocation="b.xsd"/>', 'There is no local file for "b.xsd"'],
  ['<xs:element name="a" substitutionGroup="b"/>', 'Unknown element "b"'],
  ['<xs:element name="a" substitutionGroup="a"/>', 'substitutes for itself'],
  ['<xs:include schemaLocation="https://example.invalid/b.xsd"/>', 'Nothing is fetched. Save a copy as "b.xsd"'],
  ['<xs:element name="a" type="o:b" xmlns:o="urn:o"/>', '--map "urn:o=FILE"'],
  [sequence('\n<xs:element name="x" maxoccurs="2"/>'), 'Did you mean "maxOccurs"?'],
  [sequence('\n<xs:element name="x" maxOccurs="many"/>'), 'maxOccurs cannot be "many"'],
  [sequence('\n<xs:element name="x" minOccurs="2"/>'), 'but maxOccurs is 1'],
  [sequence('\n<xs:element type="xs:int"/>'), 'needs the attribute "name"'],
  [sequence('\n<xs:element name="x" type="xs:strng"/>'), 'Did you mean "string"?'],
  [sequence('\n<xs:element name="x" type="string"/>'), 'write its prefix'],
  [sequence('\n<xs:element name="x" type="no:a"/>'), 'is not declared'],
  [sequence('\n<xs:element name="x" type="A"/>'), 'Did you mean "a"?'],
  [sequence('\n<xs:element name="x" type="a"><xs:complexType/></xs:element>'), 'more than one type'],
  [type('\n<xs:attribute name="x" type="xs:int" default=""/>'), 'does not fit'],
  [type('\n<xs:attribute name="x" type="xs:hexBinary" default="0G"/>'), 'does not fit'],
  [`${type('')}\n${type('')}`, 'declared twice'],
  [type('<xs:complexContent><xs:extension base="a"/></xs:complexContent>'), 'extends itself'],
  ['<xs:simpleType name="a"><xs:restriction base="a"/></xs:simpleType>', 'derives from itself'],
  [
    `${type('<xs:group ref="g"/>')}<xs:group name="g"><xs:sequence>\n<xs:group ref="g"/></xs:sequence></xs:group>`,
    'in itself',
  ],
  ['<element name="a"/>', 'is not part of an XML Schema'],
])('%j is refused by name and line', (body, words) => {
  const compiling = () => compileFile({ 'a.xsd': xsd(body) }, 'a.xsd');
  expect(compiling).toThrow(new RegExp(`^a.xsd:${body.split('\n').length + 1}:1: `));
  expect(compiling).toThrow(words);
});

test.each([
  ['<order/>', /^a.xsd:1:1: "order" is not the root/],
  [xsd('<xs:element name="a">'), /^a.xsd:3:\d+: This is not well-formed XML/],
  [`<!DOCTYPE s [<!ENTITY e SYSTEM "b.xsd">]>${xsd('&e;')}`, /^a.xsd:2:3: .*stands for a file/],
  [`<!DOCTYPE s [<!ENTITY e '${'e'.repeat(1e5)}'>]>${xsd('&e;'.repeat(1e3))}`, /expand to too much text/],
  [xsd('<xs:sequence>'.repeat(100_000)), /nest more than 256/],
])('a document that is no schema is refused (%#)', (text, message) => {
  expect(() => compileFile({ 'a.xsd': text }, 'a.xsd')).toThrow(message);
});

test.each([
  ['Ordr.tag as set', '1:1', 'Did you mean "Order"?'],
  ['Order.tags as set', '1:7', 'Did you mean "tag"?'],
  ['Order.tag as Set', '1:14', 'Did you mean "set"?'],
  ['Order."ship-by" as set', '1:20', 'is not a list'],
  ['Order.weight as Int8Array', '1:17', 'cannot hold'],
  ['Order.item as map by price2', '1:22', 'Did you mean "price"?'],
  ['Order.tag as map by id', '1:21', 'have no fields'],
  ['Order.tag as set\nOrder.tag as array', '2:1', 'already made'],
  ['Box as Box(depth) from "./box.js"', '1:12', 'has no field "depth"'],
])('the bindings %j are refused', (text, place, words) => {
  const compiling = () => compileFile({ ...sources, side: text }, 'orders.xsd', 'side');
  expect(compiling).toThrow(new RegExp(`^side:${place}: `));
  expect(compiling).toThrow(words);
});
