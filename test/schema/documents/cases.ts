// Schemas with documents that are valid and that are not. The tests hold both the format and xmllint to these verdicts.

import { documentOf, root, schemaOf } from './support.ts';

const element = (name: string, rest = '', type = 'int') => `<element name="${name}" type="${type}" ${rest}/>`;
const [a, b, c] = ['a', 'b', 'c'].map((name) => element(name));
const MANY = 'minOccurs="0" maxOccurs="unbounded"';
const derived = (name: string, how: string, base: string, body = '', rest = '', content = 'complexContent') =>
  `<complexType name="${name}" ${rest}><${content}><${how} base="${base}">${body}</${how}></${content}></complexType>`;

/** In a list of children, `a` stands for `<a>1</a>`, with a value that tells it from the others. */
const children = (lists: string) =>
  lists.split('|').map((list) => `<r>${[...list].map((name, i) => `<${name}>${i}</${name}>`).join('')}</r>`);

function entry(body: string, valid: string[], invalid: string[], others: Record<string, string> = {}) {
  return {
    files: { 'a.xsd': schemaOf(body), ...others },
    valid: valid.map(documentOf),
    invalid: invalid.map(documentOf),
  };
}

const model = (particle: string, valid: string, invalid: string) =>
  entry(root(particle), children(valid), children(invalid));

/** Each value, as an attribute and as an element. */
function values(type: string, valid: string, invalid: string) {
  const simple = `<simpleType name="S">${type.startsWith('<') ? type : `<restriction base="${type}"/>`}</simpleType>`;
  const body =
    simple + root(`<sequence>${element('e', 'minOccurs="0"', 't:S')}</sequence><attribute name="v" type="t:S"/>`);
  const documents = (texts: string) =>
    texts.split('|').flatMap((text) => [`<r v="${text}"/>`, `<r><e>${text}</e></r>`]);
  return entry(body, documents(valid), documents(invalid));
}

const facets = (base: string, given: Record<string, string | number | string[]>) =>
  `<restriction base="${base}">${Object.entries(given)
    .flatMap(([facet, value]) => [value].flat().map((each) => `<${facet} value="${each}"/>`))
    .join('')}</restriction>`;

const SHAPES = `<complexType name="Shape" abstract="true"><sequence>${element('a', 'minOccurs="0"')}</sequence>
    <attribute name="id" type="ID"/></complexType>
  ${derived('Disc', 'extension', 't:Shape', `<sequence>${b}</sequence>`)}
  ${derived('Ring', 'extension', 't:Disc', '<attribute name="hole" type="double" use="required"/>')}
  ${derived('Dot', 'restriction', 't:Shape', '<attribute name="id" use="prohibited"/>')}`;

export const CASES = {
  'a choice': model(`<choice>${a}<sequence>${b}${c}</sequence></choice>`, 'a|bc', '|b|ab|cb|aa'),
  'a repeated choice': model(`<choice maxOccurs="3">${a}${b}</choice>`, 'a|bab|aab', '|abab|c'),
  'a repeated sequence': model(
    `<sequence ${MANY}>${a}${element('b', 'minOccurs="0"')}</sequence>`,
    '|aab|abab',
    'b|abb',
  ),
  'nested groups': model(
    `<sequence>${c}<choice ${MANY}><sequence>${a}<choice>${b}${c}</choice></sequence>${b}</choice></sequence>`,
    'c|cacbab',
    'ca|cc',
  ),
  'branches that share elements': model(
    `<choice><sequence>${a}${element('b', 'minOccurs="0"')}</sequence>${b}</choice>`,
    'a|ab|b',
    'ba|bb',
  ),
  'branches in opposite orders': model(
    `<choice><sequence>${a}${b}</sequence><sequence>${b}${a}</sequence></choice>`,
    'ab|ba',
    'a|aba',
  ),
  'one name twice': model(`<sequence>${a}${element('a', MANY)}${b}${a}</sequence>`, 'aba|aaaba', 'ab|ba|abaa'),
  'counts within counts': model(
    `<sequence minOccurs="2" maxOccurs="2">${element('a', 'minOccurs="2" maxOccurs="3"')}</sequence>`,
    'aaaa|aaaaa|aaaaaa',
    'aaa|aaaaaaa',
  ),
  all: model(`<all>${a}${b}${element('c', 'minOccurs="0"')}</all>`, 'ab|cba|bca', '|ac|aba'),
  'empty content': entry(root(''), ['<r/>', '<r><!-- x --></r>'], ['<r> </r>', '<r x="1"/>', '<r><a/></r>', '<s/>']),
  'elements that cannot occur': entry(
    `<element name="head" abstract="true"/>${root(`<sequence><element ref="t:head" ${MANY}/></sequence>`)}`,
    ['<r>\n</r>'],
    ['<r>x</r>', '<r><head/></r>'],
  ),
  'an extension of anyType': entry(
    derived('T', 'extension', 'anyType', '<attribute name="content" type="int"/>') + element('r', '', 't:T') + a,
    ['<r content="1" o:k="2">x<o:y>z</o:y><a>1</a></r>', '<r/>'],
    ['<r content="x"/>', '<r><a>x</a></r>'],
  ),
  'fixed text without a simple type': entry(
    `<element name="x" fixed="v"/><element name="m" fixed="v"><complexType mixed="true">
       <sequence>${element('a', MANY)}</sequence></complexType></element>`,
    ['<x/>', '<x>v</x>', '<m/>', '<m>v</m>'],
    ['<x>w</x>', '<m>w</m>'],
  ),
  'a default time without a zone': entry(
    root('<attribute name="at" type="dateTime" default="2030-01-31T12:00:00"/>'),
    ['<r/>', '<r at="2030-01-31T12:00:00Z"/>', '<r at="2030-01-31T12:00:00"/>'],
    ['<r at=""/>'],
  ),
  'mixed content, extended': entry(
    `<complexType name="Text" mixed="true"><group ref="t:Inline" ${MANY}/></complexType>
     <group name="Inline"><choice>${element('i', '', 't:Text')}${a}</choice></group>
     ${derived('Para', 'extension', 't:Text', `<sequence>${b}</sequence>`, 'mixed="true"')}
     ${element('r', '', 't:Para')}${element('note', '', 't:Plain')}<complexType name="Plain" mixed="true"/>`,
    ['<r>x <i>y<a>1</a> <i/></i>&lt;<![CDATA[&]]><b>2</b>z</r>', '<note> only text </note>'],
    ['<r>x</r>', '<r><b>1</b><i/></r>', '<note><i/></note>'],
  ),
  'xsi:type': entry(
    SHAPES +
      root(
        `<sequence>${element('s', MANY, 't:Shape')}${element('d', 'minOccurs="0" block="extension"', 't:Disc')}</sequence>`,
      ),
    [
      '<r><s xsi:type="Ring" hole="1E0" id="x"><a>1</a><b>2</b></s><s xsi:type="Dot"/></r>',
      '<r><d xsi:type="Disc"><b>1</b></d></r>',
    ],
    [
      '<r><s/></r>',
      '<r><s xsi:type="Dot" id="x"/></r>',
      '<r><s xsi:type="None"/></r>',
      '<r><s xsi:type="xs:int">1</s></r>',
      '<r><s xsi:type="Ring"><b>1</b></s></r>',
      '<r><d xsi:type="Ring" hole="1"><b>1</b></d></r>',
      '<r><s xsi:type="Disc" id="x"><b>1</b></s><s xsi:type="Disc" id="x"><b>1</b></s></r>',
    ],
  ),
  'xsi:type on simple types': entry(
    derived('Sum', 'extension', 'decimal', '<attribute name="of" type="string"/>', '', 'simpleContent') +
      root(
        `<sequence>${element('n', MANY, 'decimal')}${element('v', MANY, 'anySimpleType')}<element name="x" ${MANY}/></sequence>`,
      ),
    [
      '<r><n xsi:type="xs:byte">1</n><n>2</n><n xsi:type="Sum" of="EUR">2.50</n></r>',
      '<r><v xsi:type="xs:QName">o:x</v><x xsi:type="xs:date">2030-01-31</x><x>text</x><x k="1">a<y/></x><x/></r>',
    ],
    [
      '<r><n xsi:type="xs:byte">300</n></r>',
      '<r><n xsi:type="xs:string">1</n></r>',
      '<r><x xsi:type="xs:int">x</x></r>',
    ],
  ),
  'substitution groups': entry(
    `${SHAPES}${element('shape', 'abstract="true"', 't:Shape')}${element('disc', 'substitutionGroup="t:shape"', 't:Disc')}
     ${element('ring', 'substitutionGroup="t:disc"', 't:Ring')}${element('dot', 'substitutionGroup="t:shape"', 't:Dot')}
     ${a}<element name="b" substitutionGroup="t:a"/><element name="unused" abstract="true"/>
     ${root(`<sequence><element ref="t:shape" ${MANY}/><element ref="t:a"/><element ref="t:unused" ${MANY}/></sequence>`)}`,
    [
      '<r><dot/><ring hole="1"><b>1</b></ring><disc xsi:type="Ring" hole="2"><b>1</b></disc><b>07</b></r>',
      '<disc xsi:type="Ring" hole="2"><b>1</b></disc>',
      '<b>+1</b>',
    ],
    ['<r><shape xsi:type="Dot"/><a>1</a></r>', '<r><a>1</a><unused/></r>', '<r><b>x</b></r>', '<unused/>'],
  ),
  nillable: entry(
    `${derived('Sum', 'extension', 'int', '<attribute name="why" type="QName"/>', '', 'simpleContent')}
     ${element('top', 'nillable="true"', 't:Sum')}
     ${root(`<sequence>${element('a', `nillable="true" ${MANY}`)}<element ref="t:top"/>${element('b', 'minOccurs="0"')}</sequence>`)}`,
    ['<r><a xsi:nil="true"/><a xsi:nil="false">1</a><top xsi:nil="true" why="o:secret"/></r>', '<top xsi:nil="true"/>'],
    [
      '<r><top xsi:nil="true">1</top></r>',
      '<r><top>1</top><b xsi:nil="true"/></r>',
      '<top xsi:nil="true" x="1"/>',
      '<top/>',
    ],
  ),
  'defaults and fixed values': entry(
    root(`<sequence>${element('a', 'default="5" minOccurs="0"')}${element('b', `fixed="2" ${MANY}`)}</sequence>
      <attribute name="on" type="date" default="2030-01-31"/><attribute name="v" type="decimal" fixed="1.0"/>`),
    ['<r/>', '<r on="2030-01-31" v="1"><a/><b/><b>2</b></r>', '<r on="2030-02-01"><a>5</a></r>'],
    ['<r v="1.1"/>', '<r><b>3</b></r>', '<r on=""/>'],
  ),
  'restricted simple content': entry(
    `${derived('Sum', 'extension', 'decimal', '<attribute name="of"/><attribute name="by"/>', '', 'simpleContent')}
     ${derived('Fee', 'restriction', 't:Sum', '<maxInclusive value="9"/><attribute name="of" use="required"/>', '', 'simpleContent')}
     ${element('r', '', 't:Sum')}`,
    ['<r>10</r>', '<r xsi:type="Fee" of="x" by="y">9.0</r>'],
    ['<r xsi:type="Fee" of="x">10</r>', '<r xsi:type="Fee">1</r>'],
  ),
  wildcards: entry(
    `${a}<attribute name="g" type="int"/>${root(`<sequence>
      <any namespace="##other" processContents="lax" ${MANY}/>${b}<any namespace="##targetNamespace" minOccurs="0"/>
      <any namespace="##local" processContents="skip" minOccurs="0"/></sequence><anyAttribute processContents="lax"/>`)}`,
    [
      '<r o:k="xs:int" plain="&#10;" xml:lang="en"><o:x o:y="1" z="2">t<o:x><a>1</a></o:x> o:name</o:x><b>1</b><a>01</a></r>',
      '<r xsi:schemaLocation="urn:t a.xsd"><b>1</b><x xmlns=""><a xmlns="urn:t">no number</a></x></r>',
      '<r><o:x><p:y xmlns:p="urn:1" v="p:a"><p:y xmlns:p="urn:2" v="p:b"><q:z xmlns:q="urn:1"/></p:y></p:y></o:x><b>1</b></r>',
    ],
    [
      '<r><a>1</a><b>1</b></r>',
      '<r><b>1</b><unknown/></r>',
      '<r><b>1</b><a>x</a></r>',
      '<r><o:x><a>x</a></o:x><b>1</b></r>',
      '<r xmlns:t="urn:t" t:g="x"><b>1</b></r>',
    ],
  ),
  'a wildcard among elements': entry(
    `${a}${root(`<sequence ${MANY}><element ref="t:a"/><any processContents="lax"/></sequence>`)}`,
    ['<r><a>1</a><a>2</a><a>3</a><o:x/></r>'],
    ['<r><a>1</a></r>'],
  ),
  'imports, includes and names that collide': entry(
    `<import namespace="urn:o" schemaLocation="o.xsd"/><include schemaLocation="chameleon.xsd"/>
     ${root(`<sequence>${a}<element ref="o:a"/>${element('content', '', 't:Shared')}${element('constructor')}${element('__proto__')}
       <choice ${MANY}>${b}<element ref="o:b"/></choice></sequence><attribute name="a"/><attribute ref="o:a"/>`)}`,
    [
      `<r a="1" o:a="2"><a>3</a><o:a><in xmlns="" of="local">4</in></o:a><content/><constructor>05</constructor>
       <__proto__>06</__proto__><o:b>x</o:b><b>7</b></r>`,
    ],
    ['<o:a><in>4</in></o:a>'],
    {
      'o.xsd': schemaOf(
        `<include schemaLocation="chameleon.xsd"/><attribute name="a" type="int"/>${element('b', '', 'string')}
         ${derived('In', 'extension', 'int', '<attribute name="of" type="QName"/>', '', 'simpleContent')}
         <element name="a"><complexType><sequence>${element('in', '', 'o:In')}</sequence></complexType></element>`,
        'targetNamespace="urn:o"',
      ),
      'chameleon.xsd': schemaOf('<complexType name="Shared"/>', ''),
    },
  ),
  redefine: entry(
    `<redefine schemaLocation="old.xsd">${derived('T', 'extension', 't:T', `<sequence>${c}</sequence>`)}
       <group name="G"><sequence><group ref="t:G"/>${b}</sequence></group></redefine>`,
    children('abc'),
    children('a|ab|ac'),
    {
      'old.xsd': schemaOf(`${element('r', '', 't:T')}<complexType name="T"><group ref="t:G"/></complexType>
        <group name="G"><sequence>${a}</sequence></group>`),
    },
  ),
  decimal: values(
    'decimal',
    '19.90|-0|+.5|1.|123456789012345678.123456|0.00000001|1000000000000000000000',
    '|1e3|1,5|.|NaN',
  ),
  long: values('long', '9223372036854775807|-9223372036854775808|+01', '9223372036854775808|1.0|0x1'),
  integer: values('integer', '12345678901234567890123|-0', '1.5|'),
  unsignedByte: values('unsignedByte', '0|255', '-1|256'),
  double: values('double', '1.0E-3|-0|INF|-INF|NaN|1e400|0.1|0.0000001|100', 'Infinity|inf|1 0|'),
  boolean: values('boolean', 'true|0|1', 'True|yes|'),
  dateTime: values(
    'dateTime',
    '2030-01-31T12:00:00|2030-01-31T12:00:00Z|2030-01-31T12:00:00.1234567+05:30|2028-02-29T24:00:00Z|0001-01-01T00:00:00Z|12030-01-31T12:00:00.500Z|-0044-03-15T12:00:00Z',
    '2030-01-31|2030-02-29T00:00:00|2030-01-31T12:00|2030-01-31T25:00:00|2030-01-31T12:00:00+15:00|2030-01-31 12:00:00|0000-01-01T00:00:00',
  ),
  date: values(
    'date',
    '2030-01-31|2030-01-31Z|2030-01-31+14:00|2030-01-31-03:07',
    '2030-1-31|2030-04-31|2030-01-31T00:00:00',
  ),
  time: values('time', '12:00:00|23:59:59.5-01:00', '12:00|12:60:00'),
  gYear: values('gYear', '2030|2030-05:00|-0044', '30|2030-01'),
  gMonthDay: values('gMonthDay', '--02-29|--12-31Z', '--02-30|02-01'),
  duration: values(facets('duration', { maxInclusive: 'P1M' }), 'P27D|-P1Y|PT0.5S|P1M', 'P32D|P|P1S|PT'),
  hexBinary: values(facets('hexBinary', { length: 2 }), '00ff|A0B1', '00|0G00|000'),
  base64Binary: values('base64Binary', 'AP8=||AAAA', 'AP8|AP9=|A==='),
  anyURI: values('anyURI', 'http://example.invalid/a b?c#d|../é|', '1:2|%zz|a#b#c'),
  QName: values(facets('QName', { enumeration: ['o:x', 'int'] }), 'o:x|xs:int', 'x|no:x|o:y'),
  'a list of enumerated values with a default': entry(
    `<simpleType name="Side">${facets('token', { enumeration: ['top', 'left'] })}</simpleType>
     <simpleType name="Sides"><list itemType="t:Side"/></simpleType>
     ${root(`<sequence>${element('e', 'default="left" minOccurs="0"', 't:Sides')}${element('two', 'minOccurs="2" maxOccurs="2"', 't:Side')}</sequence>
       <attribute name="v" type="t:Sides" default="top left"/>`)}`,
    ['<r v="left"><e/><two>top</two><two>top</two></r>'],
    ['<r v="up"><two>top</two><two>top</two></r>'],
  ),
  'a pattern on a QName': values(facets('QName', { pattern: ['o:[a-z]+', '[A-Z]'] }), 'o:x|X', 'xs:int|o:X|x|no:x'),
  'a pattern on the QNames of a list, and of a union': values(
    `<list><simpleType><union memberTypes="int"><simpleType>${facets('QName', { pattern: ['o:.'] })}</simpleType></union></simpleType></list>`,
    'o:x 1 o:y',
    'o:x xs:y|x',
  ),
  'a root that has xsi:type in place of a declaration': {
    ...entry(
      `<complexType name="Order"><attribute name="id" type="int"/></complexType>
     <complexType name="Vague" abstract="true"/>${root('')}`,
      [
        '<order xsi:type="Order" id="1"/>',
        '<o:r xsi:type="Order"/>',
        '<count xsi:type="xs:int">1</count>',
        '<open xsi:type="xs:anyType"><r/></open>',
      ],
      [
        '<order id="1"/>',
        '<order xsi:type="Order" id="x"/>',
        '<order xsi:type="None"/>',
        '<order xsi:type="Vague"/>',
        '<count xsi:type="xs:int">x</count>',
      ],
    ),
    // xmllint wants a declaration for every root, though XML Schema does not (Structures, 5.2).
    xmllintDiffers: true,
  },
  language: values('language', 'en|de-CH-1996', 'en_GB|'),
  'digits and bounds': values(
    facets('decimal', { totalDigits: 20, fractionDigits: 2, minExclusive: 0, maxInclusive: '100000000000000000' }),
    '0.010|100000000000000000',
    '0|0.001|100000000000000000.01',
  ),
  'lengths, in characters': values(facets('token', { minLength: 2, maxLength: 3 }), '😀😀😀| a  b ', 'a|😀|abcd'),
  'an enumeration of numbers': values(facets('int', { enumeration: ['1', '02'] }), '01|2', '3'),
  'an enumeration of floats': values(facets('float', { enumeration: ['0.1'] }), '0.1|0.100000001', '0.1001'),
  'a list': values(
    `<restriction><simpleType><list itemType="float"/></simpleType><maxLength value="3"/></restriction>`,
    '| 1.50  INF |1 2 3',
    '1 x|1 2 3 4',
  ),
  'a union': values(
    `<union memberTypes="date int"><simpleType>${facets('string', { enumeration: ['none'] })}</simpleType></union>`,
    '2030-01-31|007|none',
    'some|1.5',
  ),
  patterns: values(
    facets('string', { pattern: ['[a-z-[aeiou]]{2}\\d+$', '^\\i\\c*', '\\p{IsGreek}\\P{Lu}?|[^\\w\\s]\\.'] }),
    'bc1$|^a.b|Ω|Ωx|-.',
    'ab1$|bc1|a.b|ΩX|a.',
  ),
};
