import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { recognise } from '../../src/file/recognise.ts';
import { xsd } from '../schema/support.ts';
import { folderWith } from './support.ts';

const files = {
  'note.xsd': xsd('<xs:element name="note"><xs:complexType><xs:attribute name="by"/></xs:complexType></xs:element>'),
  'note.xml': '<note by="shop"/>',
  'note.gpx': '<note by="shop"/>',
  'note.json': '{ "by": "shop" }',
  'note.ts': 'export class Note {}',
  'note.bindings': 'namespace shop',
  'nothing.xsd': xsd(''),
  'nothing.schema': '// To do',
};

test.each([
  ['out.JSON', 'json'],
  ['out.xml', 'xml'],
  ['out.msgpack', 'msgpack'],
  ['out.bin', 'binary'],
])('without --to, %s is written as %s', async (output, format) => {
  const { run, read } = folderWith(files);
  await run('convert', 'note.json', '-o', output);
  expect(recognise(read(output))).toBe(format);
});

test('a name also chooses with a schema, and a name for JSON Lines gets one line', async () => {
  const { run, read } = folderWith(files);
  expect((await run('convert', 'note.xml', '--schema', 'note.xsd', '-o', 'note.xml')).status).toBe(0);
  expect(String(read('note.xml'))).toMatch(/^<\?xml.*<note by="shop"\/>/s);
  await run('convert', 'note.xml', '--schema', 'note.xsd', '-o', 'out.jsonl');
  expect(String(read('out.jsonl'))).toMatch(/^\{"by": ?"shop"\}\n$/);
});

test.each([
  ['convert note.xml --schema note.xsd --to json -o note.xml', 2, 'is named as xml'],
  ['convert note.json --to binary -o note.json', 2, 'is named as json'],
  ['convert note.json --to json -o note.ts', 2, 'is named as TypeScript'],
  ['convert note.json --to xml -o note.xsd', 2, 'is named as a schema'],
  ['convert note.gpx --schema note.xsd -o note.gpx', 2, 'holds XML'],
  ['convert note.xml --schema note.xsd --bindings note.bindings -o note.bindings', 2, 'is an input'],
  ['compile note.xsd -o note.xml', 2, 'compile writes TypeScript'],
  ['compile nothing.xsd -o note.ts', 1, 'declares nothing'],
  ['compile nothing.schema -o note.ts', 1, 'declares nothing'],
])('%s leaves the file', async (command, status, reason) => {
  const { run, read } = folderWith(files);
  const args = command.split(' ');
  expect(await run(...args)).toMatchObject({ status, stderr: expect.stringContaining(reason) });
  expect(String(read(args.at(-1)))).toBe(files[args.at(-1)]);
});

test('compile writes no TypeScript into a JavaScript file', async () => {
  const { run, path } = folderWith(files);
  expect((await run('compile', 'note.xsd', '-o', 'x.js')).status).toBe(2);
  expect(existsSync(path('x.js'))).toBe(false);
});

test.each(['convert note.json --to binary -o out.json', 'compile nothing.xsd -o out.ts'])(
  '%s makes a new file, and may be run again',
  async (command) => {
    const { run } = folderWith(files);
    for (let round = 0; round < 2; round++) expect((await run(...command.split(' '))).status).toBe(0);
  },
);
