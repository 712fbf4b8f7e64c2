// Schemas that a release compiled, compiled again by this build.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as cablegram from '../../src/index.ts';
import { evaluate } from '../schema/evaluate.ts';
import { compileFile, fixtures, xsd } from '../schema/support.ts';
import { run, scratch } from '../support/package.ts';
import { hasReleases, RELEASES } from '../support/release.ts';

const files = {
  ...fixtures,
  // The standard does not allow these beside `complexContent`, but the release made fields of them.
  'lenient.xsd': xsd(`<xs:complexType name="Base"><xs:attribute name="id"/></xs:complexType>
    <xs:complexType name="Note">
      <xs:complexContent><xs:extension base="Base"/></xs:complexContent>
      <xs:sequence><xs:element name="serial" type="xs:long"/></xs:sequence>
      <xs:attribute name="by" type="xs:string" default="me"/>
    </xs:complexType>`),
};

const folder = scratch();
for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);

describe.skipIf(!hasReleases()).each(RELEASES)('a schema of release %s', (release) => {
  test.each(['alarm.schema', 'orders.xsd', 'lenient.xsd'])(
    '%s has the same classes and data',
    async (file) => {
      const released = await release.import();
      const output = join(folder, `${release}-${file}.ts`);
      run(folder, process.execPath, release.cli, 'compile', file, '-o', output);
      const old = evaluate(readFileSync(output, 'utf8'), { cablegram: released });
      const current = evaluate(compileFile(files, file), { cablegram });
      expect(Object.keys(current)).toEqual(expect.arrayContaining(Object.keys(old)));

      const [oldCodec, codec] = [
        new released.Codec({ types: old.types }),
        new cablegram.Codec({ types: current.types }),
      ];
      const classes = Object.keys(old).filter((name) => typeof old[name] === 'function');
      expect(classes.length).toBeGreaterThan(1);
      for (const name of classes) {
        expect(new current[name]()).toEqual(new old[name]());
        expect(codec.decode(oldCodec.encode(new old[name]()))).toEqual(new current[name]());
        expect(oldCodec.decode(codec.encode(new current[name]()))).toStrictEqual(new old[name]());
      }
    },
    60_000,
  );
});
