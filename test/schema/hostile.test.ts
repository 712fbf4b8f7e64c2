import { tokenizer } from 'acorn';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { assertSame } from '../support/same.ts';
import { buildAndLoad, compileFile, xsd } from './support.ts';

const RUN = 'globalThis.escaped = true';

const TEXTS = [
  `*/ ${RUN}; /*`,
  `**// ${RUN}`,
  `\u2028${RUN}`,
  `\u2029${RUN}`,
  `'; ${RUN}; '`,
  `\\'; ${RUN}; //`,
  `"]; ${RUN}; //`,
  `\${${RUN}}\``,
  '\\',
  'ends in *',
  '/ begins with a slash',
  '\u202e\u0085',
  '@ts-expect-error',
  '@ts-nocheck',
  '@internal',
  '@jsxImportSource evil',
  '# sourceMappingURL=evil',
  '/ <reference path="evil" />',
  '</script>',
];

const FIELDS = [
  ...Object.getOwnPropertyNames(Object.prototype),
  ...`class default static get set async declare readonly private abstract accessor new this delete in prototype then
    length name t types defineClass state base undefined eval arguments record enum unit optional größe 名前 $`.split(
    /\s+/,
  ),
];

const RECORDS = `date map set array object number String promise symbol error function class default t types
  define_class global_this undefined uint8_array float64_array record partial proxy NaN infinity require exports
  __proto__ constructor _ _1 $ 名前 sensor sensor_type sensor_definition sensor_type_type`.split(/\s+/);

const lines = (items, line) => items.map(line).join('\n');
const escapeXml = (text) => text.replace(/[^\w ]/gu, (character) => `&#${character.codePointAt(0)};`);

const sources = {
  'fields.schema': `record base {\n${lines(FIELDS, (name) => `integer ${name} = 1`)}\n}
    record child extends base { bool own }
    record holder { child __proto__; optional string toString; optional string constructor; void valueOf }`,
  'records.schema': `${lines(RECORDS, (name) => `record ${name} { integer id }`)}
    enum kind { a } record kind_values {}
    record everything {
      ${lines(RECORDS, (name, i) => `${name} field${i}`)}
      time when; bytes blob = [1]; Float64Array samples; set<kind> kinds; map<string, date> dates
      float many[100]; float nothing = NaN
    }`,
  'importer.schema': 'import "records.schema" record user { date a; time b; map c; map<time, set> d; everything e }',
  'texts.schema': `${lines(TEXTS, (text) => `// ${text}`)}\n\nnamespace ${JSON.stringify(TEXTS[0])}
    enum choice {\n${lines(TEXTS, (text) => `${JSON.stringify(text)} // ${text}`)}\n}
    record texts was ${TEXTS.map((text) => JSON.stringify(text)).join(', ')} {
      ${lines(TEXTS, (text) => `string ${JSON.stringify(text)} unit ${JSON.stringify(text)} = ${JSON.stringify(text)} // ${text}`)}
      string "0"; string "1e3"
    }`,
  'named.xsd': xsd(
    lines(
      TEXTS.map(escapeXml),
      (text, i) => `<xs:complexType name="${text}${i}">
      <xs:annotation><xs:documentation>${text}&#13;${RUN}&#10;${RUN}</xs:documentation></xs:annotation>
      <xs:attribute name="${text}" type="xs:string" fixed="${text}"/></xs:complexType>`,
    ),
  ),
};

let built;
const roundTrip = (value, { types }) => new built.cablegram.Codec({ types }).clone(value);

beforeAll(() => {
  const modules = Object.keys(sources).map((file) => [file.split('.')[0], compileFile(sources, file)]);
  built = buildAndLoad(Object.fromEntries(modules));
});

test('no text runs', () => {
  expect(globalThis.escaped).toBeUndefined();
  expect(built.named.types).toHaveLength(TEXTS.length);
});

test('any name is an own field, and changes no prototype', () => {
  const { Child, Holder } = built.fields;
  expect(Object.entries(new Child())).toEqual([...FIELDS.map((name) => [name, 1]), ['own', false]]);
  expect(Object.getPrototypeOf(new Holder())).toBe(Holder.prototype);
  assertSame(roundTrip(new Holder(), built.fields), new Holder());
});

test('records named like globals or imports hide nothing that the module needs', () => {
  const user = new built.importer.User();
  assertSame(roundTrip(user, built.importer), user);
  assertSame([user.a, user.b, user.d], [new built.records.Date(), new Date(0), new Map()]);
  assertSame([user.e.when, user.e.kinds, user.e.nothing], [new Date(0), new Set(), NaN]);
});

test('a definition gives way to a class of its name', () => {
  expect(new built.records.SensorType().id).toBe(0);
  expect(built.records.SensorDefinition2.name).toBe('sensor');
});

test('names, units, defaults and enum values keep their text', () => {
  const { Texts, TextsType, ChoiceValues } = built.texts;
  expect(ChoiceValues).toEqual(TEXTS);
  const texts = roundTrip(new Texts(), built.texts);
  expect(TEXTS.map((text) => [texts[text], TextsType.fields[text].unit])).toEqual(TEXTS.map((text) => [text, text]));
});

test('no comment instructs a tool, or holds a character that hides text', () => {
  const code = compileFile({ a: `${lines(TEXTS, (text) => `// ${text}`)}\nrecord a {}` }, 'a');
  expect(code).not.toMatch(/@ts-|@jsx|@internal|sourceMappingURL=|^\s*\/\/|[\u2028\u2029\u202e\u0085]/m);
});

test('whatever the comments, strings and file name, the code has the same tokens', () => {
  const tokensWith = (text) => {
    const string = JSON.stringify(`-${text}`);
    const file = `${text.replaceAll('/', '')}.schema`;
    const schema = `// ${text.replace(/[\r\n]/g, '')}
      record a as A from ${string} { string ${string} unit ${string} = ${string} /* ${text.replaceAll('/', '')} */ }`;
    const tokens = [...tokenizer(compileFile({ [file]: schema }, file), { ecmaVersion: 'latest' })];
    // A long line is wrapped, and then gains a trailing comma.
    return tokens.map(({ type }) => type.label).filter((label, i, all) => label !== ',' || all[i + 1] !== '}');
  };
  const unit = fc.constantFrom(...'*/\\\'"`\n\r\u2028\0 x', '\ud800');
  const expected = tokensWith('x');
  const sameTokens = (text) => {
    expect(tokensWith(text)).toEqual(expected);
  };
  fc.assert(fc.property(fc.string({ unit, maxLength: 12 }), sameTokens), { seed: 1, numRuns: 100 });
});
