// Schemas that release 1.0.0 compiled, compiled again by this build.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import * as cablegram from '../../src/index.ts';
import { evaluate } from '../schema/evaluate.ts';
import { compileFile, fixtures, xsd } from '../schema/support.ts';
import { hasRelease, importRelease, RELEASE_PROJECT } from '../support/release.ts';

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

describe.skipIf(!hasRelease())('a schema of release 1.0.0', () => {
  test.each(['alarm.schema', 'orders.xsd', 'lenient.xsd'])(
    '%s has the same classes and data',
    async (file) => {
      const release = await importRelease();
      const compiler = join(RELEASE_PROJECT, 'node_modules/cablegram/dist/src/schema/compile.js');
      const { compile } = await import(pathToFileURL(compiler).href);
      const read = (name) => ({ file: name, text: files[name] });
      const old = evaluate(compile(read(file), { read }), { cablegram: release });
      const current = evaluate(compileFile(files, file), { cablegram });
      expect(Object.keys(current)).toEqual(expect.arrayContaining(Object.keys(old)));

      const [oldCodec, codec] = [
        new release.Codec({ types: old.types }),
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
