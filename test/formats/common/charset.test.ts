import { expect, test } from 'vitest';
import { decodeAscii, decodeText } from '../../../src/formats/common/charset.ts';
import { failure, SAVED_AS } from '../support.ts';

const declaring = (encoding, ...bytes) => Buffer.from([...Buffer.from(`<?xml encoding="${encoding}"?>`), ...bytes]);
const afterDeclaration = (bytes) => decodeText(bytes).split('?>')[1];

test.each(Object.entries(SAVED_AS))('reads %s', (_, save) => {
  for (const text of ['record a {\r\n  größe 😀\ufeff\r\n}', '// 日本語のコメント一つ\nrecord a {}', '[]']) {
    expect(decodeText(save(text))).toBe(text);
    expect(decodeAscii(save(text)).replace(/[^ -~]/g, '')).toBe(text.replace(/[^ -~]/g, ''));
  }
});

test.each([
  ['ISO-8859-1', [0xe9, 0x85], 'é\x85'],
  ['windows-1252', [0x80, 0x93, 0x9f, 0xe9], '€“Ÿé'],
  ['ISO-8859-15', [0xa4], '€'],
  ['KOI8-R', [0xc4, 0xc1], 'да'],
  ['Shift_JIS', [0x93, 0xfa], '日'],
  ['US-ASCII', [0x41], 'A'],
  ['UTF-16', [0xc3, 0xa9], 'é'],
])('reads bytes that declare %s', (encoding, bytes, text) => {
  expect(afterDeclaration(declaring(encoding, ...bytes))).toBe(text);
});

test('a byte-order mark outranks a stale declaration', () => {
  expect(afterDeclaration(Buffer.from('\ufeff<?xml encoding="ISO-8859-1"?>é'))).toBe('é');
  expect(afterDeclaration(Buffer.from('\ufeff<?xml encoding="UTF-8"?>é', 'utf16le'))).toBe('é');
});

test('never guesses a code page, and says where the bad byte is', () => {
  const error = failure(() => decodeText(Buffer.from(`${'line\r\n'.repeat(2000)}  café au lait`, 'latin1')));
  expect(error.code).toBe('MALFORMED');
  expect(error.message).toMatch(/not valid UTF-8 at line 2001, column 6; save it as UTF-8/);
});

test.each([
  ['an unknown encoding', declaring('klingon'), 'MALFORMED'],
  ['a high byte in ASCII', declaring('US-ASCII', 0xe9), 'MALFORMED'],
  ['a lone surrogate in UTF-16', Buffer.from('\ufeffa\ud83db', 'utf16le'), 'MALFORMED'],
  ['a number past Unicode in UTF-32', Buffer.from('fffe000000001100', 'hex'), 'MALFORMED'],
  ['half a character', Buffer.from('aé').subarray(0, 2), 'INCOMPLETE'],
  ['half a UTF-16 unit', Buffer.from('\ufeffab', 'utf16le').subarray(0, 5), 'INCOMPLETE'],
])('refuses %s', (_, bytes, code) => {
  expect(failure(() => decodeText(bytes)).code).toBe(code);
});
