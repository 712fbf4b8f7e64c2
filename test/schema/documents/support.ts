import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as cablegram from '../../../src/index.ts';
import { xsd } from '../../../src/schema/documents/index.ts';
import { evaluate } from '../evaluate.ts';
import { compileFile } from '../support.ts';

/** A schema whose own prefix for XML Schema is none, which keeps the cases short. Its names are in `t:`. */
export const schemaOf = (body: string, attributes = 'targetNamespace="urn:t" elementFormDefault="qualified"') =>
  `<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:t="urn:t" xmlns:o="urn:o" ${attributes}>\n${body}\n</schema>`;

/** The element `r`, with this inside its complex type. */
export const root = (content: string, attributes = '') =>
  `<element name="r"><complexType ${attributes}>${content}</complexType></element>`;

/** Declares the usual prefixes on the root of a document. */
export const documentOf = (xml: string) =>
  xml.replace(
    /^<[\w:]+/,
    '$& xmlns="urn:t" xmlns:o="urn:o" xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"',
  );

/** Compiles the first of the files, and gives its exports with the means to read and write documents. */
export function open(files: Record<string, string> | string, bindings?: string, modules = {}) {
  const all = typeof files === 'string' ? { 'a.xsd': schemaOf(files) } : files;
  const code = compileFile({ ...all, bindings: bindings ?? '' }, Object.keys(all)[0], bindings && 'bindings');
  const generated = evaluate(code, { cablegram, ...modules });
  const codec = new cablegram.Codec({ types: generated.types });
  const format = xsd(generated.xmlSchema);
  return {
    ...generated,
    code,
    codec,
    format,
    read: (xml) => codec.decode(xml, { format }),
    load: (xml) => codec.decode(documentOf(xml), { format }),
    write: (value) => codec.encode(value, { format }),
  };
}

/** Whether xmllint takes each document as one of the schema, which is the first of the files or else a path. */
export function xmllintAccepts(schema: Record<string, string> | string, documents: string[]): boolean[] {
  const cwd = mkdtempSync(join(tmpdir(), 'cablegram-'));
  try {
    const names = documents.map((_, i) => `${i}.xml`);
    const files = typeof schema === 'string' ? [] : Object.entries(schema);
    for (const [name, text] of files) writeFileSync(join(cwd, name), text);
    for (const [i, name] of names.entries()) writeFileSync(join(cwd, name), documents[i]);
    const options = ['--nonet', '--noout', '--schema', files[0]?.[0] ?? schema];
    const { stderr } = spawnSync('xmllint', [...options, ...names], { cwd, encoding: 'utf8' });
    if (stderr.includes('failed to compile')) throw new Error(stderr);
    return names.map((name) => stderr.split('\n').includes(`${name} validates`));
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
