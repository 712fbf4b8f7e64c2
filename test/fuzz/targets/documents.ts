import { CASES } from '../../schema/documents/cases.ts';
import { open } from '../../schema/documents/support.ts';
import { compileFile } from '../../schema/support.ts';
import type { FuzzTarget } from '../target.ts';

const cases = Object.values(CASES);
const opened: ReturnType<typeof open>[] = [];

/** The first byte of an input chooses the schema. */
const seed = (index: number, text: string) => Uint8Array.of(index, ...new TextEncoder().encode(text));
const indexOf = (input: Uint8Array) => (input[0] ?? 0) % cases.length;

export default [
  {
    name: 'xsd-documents',
    seeds: () => cases.flatMap(({ valid }, index) => valid.map((text) => seed(index, text))),
    words:
      ' xsi:nil="true"| xsi:type="Ring"| xsi:type="xs:QName"| xmlns=""| xmlns:o="urn:t"|<a>1</a>|<o:x/>|o:x|<![CDATA[|]]>|&#13;|<!DOCTYPE r>|00|.|-|Z|{|}'.split(
        '|',
      ),
    run(input) {
      const index = indexOf(input);
      opened[index] ??= open(cases[index].files);
      const { read, write } = opened[index];
      const value = read(input.subarray(1));
      try {
        const written = write(value);
        if (write(read(written)) !== written) throw new Error('It changes each time');
      } catch (cause) {
        throw new Error(`A document that was loaded cannot be written back: ${cause}`, { cause });
      }
    },
  },
  {
    name: 'xsd-components',
    seeds: () => cases.map(({ files }, index) => seed(index, files['a.xsd'])),
    words:
      '<choice/>|<any/>|<group ref="t:G"/>| mixed="true"| abstract="true"| substitutionGroup="t:a"| maxOccurs="2"| default="1"|t:Shape|t:S|restriction|extension'.split(
        '|',
      ),
    run: (input) =>
      compileFile({ ...cases[indexOf(input)].files, 'a.xsd': new TextDecoder().decode(input.subarray(1)) }, 'a.xsd'),
  },
] satisfies FuzzTarget[];
