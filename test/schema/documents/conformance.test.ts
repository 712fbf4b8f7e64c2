import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { plainDocument } from '../../../cli/plain.ts';
import { channelPair } from '../../../src/index.ts';
import { Schema } from '../../../src/schema/documents/schema.ts';
import { findProgram } from '../../support/programs.ts';
import { assertSame } from '../../support/same.ts';
import { buildAndLoad, compileFile } from '../support.ts';
import { CASES } from './cases.ts';
import { infoset } from './infoset.ts';
import { open, xmllintAccepts } from './support.ts';

const xmllint = findProgram('xmllint', 'libxml2-utils');

/** Loads a document and writes it back: as it is, after a trip through the binary format, and from JSON. */
function writtenBack({ read, write, codec, xmlSchema }, xml: string): string {
  const value = read(xml);
  const written = write(value);
  expect(infoset(written)).toEqual(infoset(xml));
  assertSame(read(written), value);
  expect(write(codec.decode(codec.encode(value)))).toBe(written);
  const json = JSON.stringify(plainDocument(value, new Schema(xmlSchema.components)), (_, each) =>
    Object.is(each, -0) ? '-0' : each,
  );
  expect(infoset(write(JSON.parse(json)))).toEqual(infoset(xml));
  return written;
}

describe.each(Object.entries(CASES))('%s', (_, { files, valid, invalid, xmllintDiffers }) => {
  test('valid documents come back the same, and others are refused', () => {
    const schema = open(files);
    for (const xml of valid) writtenBack(schema, xml);
    for (const xml of invalid) {
      expect(() => schema.read(xml), xml).toThrow(
        expect.objectContaining({ code: 'TYPE_MISMATCH', message: expect.stringMatching(/^In line \d.*: Expected /) }),
      );
    }
  });

  if (xmllintDiffers) return;
  test.skipIf(!xmllint)('xmllint agrees, and takes what is written', () => {
    const { read, write } = open(files);
    const good = [...valid, ...valid.map((xml) => write(read(xml)))];
    const verdicts = xmllintAccepts(files, [...good, ...invalid]);
    expect([...good, ...invalid].filter((_, i) => verdicts[i] !== i < good.length)).toEqual([]);
  });
});

const SHARED = fileURLToPath(new URL('../../../../shared/data/xsd', import.meta.url));
const REAL_SETS = (existsSync(SHARED) ? readdirSync(SHARED) : [])
  .filter((name) => existsSync(join(SHARED, name, 'schema.xsd')))
  .map((name) => {
    const read = (file) => readFileSync(join(SHARED, name, file), 'utf8');
    const named = (ending) => readdirSync(join(SHARED, name)).filter((file) => file.endsWith(ending));
    const files = Object.fromEntries(['schema.xsd', ...named('.xsd')].map((file) => [file, read(file)]));
    return { name, files, documents: named('.xml').map(read) };
  });

test('the code for all of these passes the strictest compiler', () => {
  const schemas = [...Object.values(CASES), ...REAL_SETS].map(({ files }) => compileFile(files, Object.keys(files)[0]));
  const built = buildAndLoad(Object.fromEntries(schemas.map((code, i) => [`schema${i}`, code])));
  expect(built.schema0.types).toHaveLength(1);
}, 120_000);

for (const { name, files, documents } of REAL_SETS) {
  test(`the real documents of ${name} come back the same, also through a channel`, async () => {
    const schema = open(files);
    const written = documents.map((xml) => writtenBack(schema, xml));
    if (xmllint) expect(xmllintAccepts(files, written)).toEqual(documents.map(() => true));
    const [near, far] = channelPair({ codec: schema.codec });
    for (const [i, xml] of documents.entries()) {
      await near.send(schema.read(xml));
      expect(schema.write(await far.receive())).toBe(written[i]);
    }
    near.abort();
  });
}
