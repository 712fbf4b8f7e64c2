import { readJson } from '../../../cli/json-reader.ts';
import { writeJson } from '../../../cli/json-writer.ts';
import { compileFile, fixtures } from '../../schema/support.ts';
import type { FuzzTarget } from '../target.ts';

const bytesOf = (texts: string[]) => texts.map((text) => new TextEncoder().encode(text));
const textOf = (input: Uint8Array) => new TextDecoder().decode(input);

/** Fuzzes the files with this ending; the others are there to be imported. */
function target(
  name: string,
  ending: string,
  words: string,
  run: (files: Record<string, string>) => unknown,
): FuzzTarget {
  const seeds = Object.entries(fixtures).filter(([file]) => file.endsWith(ending));
  return {
    name,
    seeds: () => bytesOf(seeds.map(([, text]) => text)),
    words: words.split('|'),
    run: (input) => run({ ...fixtures, input: textOf(input) }),
  };
}

export default [
  target(
    'schema',
    '.schema',
    'record |enum |import |namespace | extends | version | was | as | from | unit |optional |nullable |set<|map<|[]|[3]| = |"|/*|*/|//|\\u|__proto__|1e999|0x|null',
    (files) => compileFile(files, 'input'),
  ),
  target(
    'xsd',
    '.xsd',
    '<xs:sequence>|</xs:sequence>|<xs:complexType/>|<xs:simpleType/>|<xs:element name="a"/>|<xs:group ref="Contact"/>| ref="order"| type="Order"| default="1"| maxOccurs="unbounded"| minOccurs="0"| nillable="true"|<!--|-->|&#0;',
    (files) => compileFile(files, 'input'),
  ),
  target('xsd-bindings', '.bindings', ' as |map by |set|bytes|Int8Array|(width)|Order.|Company|State|"', (files) =>
    compileFile(files, 'orders.xsd', 'input'),
  ),
  {
    name: 'json',
    seeds: () => bytesOf(['{"a": [1, -0, 2.5e-3, 18446744073709551616, true, null], "__proto__": {"\\ud800\\n": []}}']),
    words: ['[', '{"a":', '\\u', 'e999', '0.1000000000000000000001'],
    run: (input) => writeJson([...readJson({ file: 'input', text: textOf(input) }, () => {})]),
  },
] satisfies FuzzTarget[];
