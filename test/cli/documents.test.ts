import { expect, test } from 'vitest';
import { infoset } from '../schema/documents/infoset.ts';
import { documentOf, open, root, schemaOf } from '../schema/documents/support.ts';
import { folderWith } from './support.ts';

const files = {
  'a.xsd': schemaOf(
    root(`<sequence><element name="sum" type="decimal" maxOccurs="9"/><element name="at" type="dateTime"/>
      <element name="late" type="boolean" default="true" minOccurs="0"/></sequence>`),
  ),
  'in.xml': documentOf('<r><sum>2.5</sum><sum>0.12345678901234567890</sum><at>2030-01-31T12:00:00+01:00</at></r>'),
};

test('convert takes a document to JSON and back', async () => {
  const { run, read } = folderWith(files);
  await run('convert', 'in.xml', '--schema', 'a.xsd', '-o', 'out.json');
  expect(JSON.parse(read('out.json'))).toEqual({
    sum: [2.5, '0.12345678901234567890'],
    at: '2030-01-31T12:00:00+01:00',
  });
  expect(infoset((await run('convert', 'out.json', '--schema', 'a.xsd')).stdout)).toEqual(infoset(files['in.xml']));
});

test('its binary messages are those of the generated classes, in both directions', async () => {
  const { run, write } = folderWith(files);
  const { codec, read } = open(files);
  const loaded = read(files['in.xml']);
  const converted = codec.decode((await run('convert', 'in.xml', '--schema', 'a.xsd', '--to', 'binary')).bytes);
  expect(converted).toStrictEqual(loaded);
  write('in.bin', codec.encode(loaded));
  const { stdout } = await run('convert', 'in.bin', '--schema', 'a.xsd', '--to', 'xml');
  expect(infoset(stdout)).toEqual(infoset(files['in.xml']));
});

test('a document that breaks its schema is refused with its file, line and path', async () => {
  const { run } = folderWith({
    ...files,
    'bad.xml': documentOf('<r>\n<sum>x</sum></r>'),
    'bad.json': '{"sum": ["x"]}',
  });
  expect(await run('dump', 'bad.xml', '--schema', 'a.xsd')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('bad.xml: In line 2, column 1: Expected a decimal number, found "x" (at /r/sum)'),
  });
  expect((await run('convert', 'bad.json', '--schema', 'a.xsd')).stderr).toMatch(/bad.json: .*\(at .sum\[0\]\)/);
});

test('an import of a URL needs a local copy, beside the schema or named with --map', async () => {
  const url = 'https://example.invalid/v1/o.xsd';
  const other = schemaOf('<complexType name="Other"/>', 'targetNamespace="urn:o"');
  const { run, write } = folderWith({
    'a.xsd': schemaOf(`<import namespace="urn:o" schemaLocation="${url}"/>`),
    copy: other,
  });
  const missing = await run('compile', 'a.xsd');
  expect(missing.status).toBe(1);
  expect(missing.stderr).toContain(`Save a copy as "o.xsd", or name one with --map "${url}=FILE"`);
  for (const key of [url, 'urn:o']) {
    expect((await run('compile', 'a.xsd', '--map', `${key}=copy`)).stdout).toContain('class Other');
  }
  write('o.xsd', schemaOf(''));
  expect((await run('compile', 'a.xsd')).status).toBe(1);
  write('o.xsd', other);
  expect((await run('compile', 'a.xsd')).stdout).toContain('class Other');
});

test('a document without its schema, or with an empty one, gets advice', async () => {
  const { run } = folderWith({ ...files, 'empty.xsd': '' });
  expect((await run('dump', 'in.xml')).stderr).toContain('give --schema FILE.xsd');
  expect((await run('dump', 'in.xml', '--schema', 'empty.xsd')).stderr).toContain('"empty.xsd" is empty');
});
