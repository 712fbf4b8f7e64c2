import { expect, test } from 'vitest';
import { wrapFile } from '../../src/file/container.ts';
import { decodeAny, recognise } from '../../src/file/recognise.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText, urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, encode } from '../../src/index.ts';
import { DAMAGE_CODES, failure, SAVED_AS } from '../formats/support.ts';

const codec = new Codec();
const read = (data) => decodeAny(Buffer.from(data), codec);

// Its strings are themselves in our formats, to mislead.
const value = { mail: encode(1, { format: mailText }), xml: encode(2, { format: xml }), size: 60 };
const files = {
  binary: encode(value),
  file: wrapFile(encode(value)),
  msgpack: encode(value, { format: msgpack }),
  xml: encode(value, { format: xml }),
  url: encode(value, { format: urlText }),
  mail: encode(value, { format: mailText }),
};

test.each(Object.entries(files))('recognises and reads %s', (kind, data) => {
  expect(recognise(Buffer.from(data))).toBe(kind);
  expect(read(data)).toEqual(value);
});

test.each(Object.entries(SAVED_AS))('recognises text saved as %s', (_, save) => {
  for (const kind of ['xml', 'url', 'mail']) expect(read(save(`${files[kind]}\r\n`))).toEqual(value);
});

test.each(['Über', '[EXTERNAL]', '<div>', '2 things:', '“Hi”', 'cg is short for it.'])(
  'finds mail text in a message that begins with %s',
  (start) => {
    const mail = `${start}\n${files.mail.replace(/.{9}/g, '$&\n')}`;
    expect(read(mail)).toEqual(value);
    expect(read(Buffer.from(mail.replace(/[“”]/g, '"'), 'latin1'))).toEqual(value);
  },
);

test('knows JSON, even with a mail block in it, and does not read it', () => {
  for (const json of ['[1]', '12\n', 'null', JSON.stringify({ mail: value.mail })]) {
    expect(recognise(Buffer.from(json))).toBe('json');
    expect(failure(() => read(json)).message).toMatch(/JSON/);
  }
});

test.each(Object.entries(files))('no prefix of %s gives a value', (_, data) => {
  const bytes = Buffer.from(data);
  for (let end = 0; end < bytes.length; end++)
    expect(DAMAGE_CODES).toContain(failure(() => read(bytes.subarray(0, end))).code);
});

test('no change to one byte of a binary file gives a value', () => {
  // At this length, a first byte of C4 would make the whole file one MessagePack bin.
  const file = wrapFile(encode('x'.repeat(48 - encode('x'.repeat(40)).length + 40)));
  expect(file.length).toBe(72);
  for (let at = 0; at < file.length; at++) {
    for (let flip = 1; flip < 256; flip += at < 2 ? 1 : 31) {
      expect(DAMAGE_CODES).toContain(failure(() => read(file.with(at, file[at] ^ flip))).code);
    }
  }
});

test('says what is wrong with damaged MessagePack', () => {
  expect(failure(() => read([0xd4, 1, 0])).message).toMatch(/extension type 1/);
  expect(failure(() => read(encode('x'.repeat(40), { format: msgpack }).subarray(0, 9))).code).toBe('INCOMPLETE');
});
