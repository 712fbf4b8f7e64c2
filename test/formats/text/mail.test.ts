import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mailText, splitMail, urlText } from '../../../src/formats/text/index.ts';
import { decode, encode } from '../../../src/index.ts';
import { DAMAGE_CODES, failure, noise, SAVED_AS } from '../support.ts';

const as = { format: mailText };
const value = { subject: 'Grüße', data: noise(900) };
const block = encode(value, as);

const wrapAt = (width) => (text) => text.replace(new RegExp(`.{${width}}`, 'g'), '$&\n');
const prefix = (start) => (text) => text.replace(/^/gm, start);

function quotedPrintable(text) {
  const hex = (byte) => `=${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  const escaped = text.replace(/[^ -~\r\n]|[=+]| $/gmu, (letter) => [...Buffer.from(letter)].map(hex).join(''));
  return escaped.replace(/(?:=\w\w|[^=\r\n]){24}(?=.)/g, '$&=\r\n');
}

const JOURNEYS = {
  'a greeting and a signature': (text) => `From: a@example.com\n\nHé (x = 1 < 2),\n${text}\n-- \nBEGIN CABLEGRAM fan`,
  'a reply': prefix('> '),
  'deep quoting': prefix('>>> > | '),
  CRLF: (text) => text.replace(/\r?\n/g, '\r\n'),
  'indenting with tabs': prefix('\t  '),
  'no-break spaces': (text) => prefix('\u00a0\u00a0')(text).replaceAll(' ', '\u00a0'),
  'blank lines': (text) => text.replaceAll('\n', '\n\n'),
  'trailing blanks': (text) => text.replace(/$/gm, '  '),
  'wrapping in mid-word': wrapAt(11),
  'wrapping at spaces': (text) => text.replaceAll(' ', '\n'),
  'joining by spaces': (text) => text.replace(/\r?\n/g, ' '),
  'dashes made typographic': (text) => text.replaceAll('--', '—'),
};

const inBase64 = (text) => wrapAt(76)(Buffer.from(text).toString('base64'));
const escapeHtml = (text) =>
  text.replace(/[&<>+]/g, (sign) => ({ '&': '&amp;', '<': '&lt;', '>': '&gt;', '+': '&#43;' })[sign]);
const asHtml = (wrap) => (text) => escapeHtml(text).split(/\r?\n/).map(wrap).join('');
const NAMES = { '+': 'plus', '/': 'sol', '(': 'lpar', ')': 'rpar', ',': 'comma', '-': 'ndash' };
const LAST_LEGS = {
  'quoted-printable': quotedPrintable,
  'quoted-printable twice': (text) => quotedPrintable(quotedPrintable(text)),
  'quoted-printable, then a reply': (text) => prefix('> ')(quotedPrintable(text)),
  'quoted-printable, then joining': (text) => quotedPrintable(text).replace(/\r?\n/g, ' '),
  HTML: (text) => `<div dir="ltr">${text.replaceAll('>', '&gt;').replaceAll('\n', '<br>&nbsp;')}</div>`,
  "Outlook's HTML": asHtml(
    (line) =>
      `<p class=MsoNormal><span lang=DE\r\nstyle='${'color:red;'.repeat(40)}'>${line}<o:p>&nbsp;</o:p></span></p>`,
  ),
  "Gmail's HTML": asHtml((line) => `${line.replace(/[A-Z]{2}/, '$&<wbr>')}<u></u><br>`),
  'HTML of fonts': asHtml((line) => `<FONT face="Courier New" size=2><TT><b>${line}</b></TT></FONT><BR/>`),
  'HTML with comments': asHtml((line) => `<tr><td><!--[if !mso]--><?xml:namespace prefix = o />${line}<![endif]>`),
  'decimal references': (text) => text.replace(/[^\n]/g, (letter) => `&#0${letter.charCodeAt(0)};`),
  'hexadecimal references': (text) => text.replace(/[^\w]/g, (letter) => `&#X${letter.charCodeAt(0).toString(16)};`),
  'named references': (text) => text.replace(/[+/(),-]/g, (sign) => `&zwnj;&${NAMES[sign]};`),
  'HTML in quoted-printable': (text) =>
    quotedPrintable(asHtml((line) => `<p dir="ltr">${line}<o:p></o:p></p>\n`)(text)),
  'HTML quoted in HTML': (text) => escapeHtml(asHtml((line) => `<tt>${line}</tt><br>`)(text)),
  "a terminal's colours": (text) => text.replace(/.+/g, '\x1b[1;32m$&\x1b[0m\x1b[K'),
  'a base64 part': (text) => `--b\nContent-Transfer-Encoding: base64\nX: y\n\n${inBase64(text)}\n--b--`,
  ...SAVED_AS,
};

test('uses short lines of the characters that every gateway keeps', () => {
  for (const text of [block, ...splitMail(block, { maxBytes: 110 })]) {
    for (const line of text.split('\n')) expect(line).toMatch(/^(?!\.|From )[A-Za-z0-9 '()+,./:?-]{0,71}[^\s=_]$/);
  }
});

describe('is read after', () => {
  test.each(Object.entries({ ...JOURNEYS, ...LAST_LEGS }))('%s', (_, travel) => {
    expect(decode(travel(block), as)).toEqual(value);
  });

  test.each(['AL> ', ' AL>> ', '> AL> bc> ', 'Åsa>', 'Alice Lee > ', 'A.L.| ', 'REM ', '// ', '+', '[12:01] al: '])(
    'quoting with %j',
    (start) => {
      for (const [name, last] of Object.entries(LAST_LEGS)) {
        if (!name.includes(', then')) expect(decode(last(prefix(start)(block)), as), name).toEqual(value);
      }
    },
  );

  test.each(Object.entries(JOURNEYS).filter(([name]) => name !== 'wrapping in mid-word'))(
    'quoting with initials, before or after %s',
    (_, travel) => {
      expect(decode(travel(prefix('AL> ')(block)), as)).toEqual(value);
      expect(decode(prefix('AL> ')(travel(block)), as)).toEqual(value);
    },
  );

  test.each([
    ['data runs into a quote mark', prefix('> ')(wrapAt(20)(block)).replace(/(\n.*)\n/g, '$1')],
    ['a stray <', `if a <b\n${block}\n> earlier`],
    ['a comment', `<!-- ${block} -->`],
    ['an attribute', `<input value="${block}">`],
  ])('what only looks like a name or a tag: %s', (_, mail) => {
    expect(decode(mail, as)).toEqual(value);
  });

  test('being saved in Latin-1', () => {
    expect(decode(Buffer.from(`Grüße\n${prefix('\u00a0')(block)}`, 'latin1'), as)).toEqual(value);
  });

  test('any run of these', () => {
    const among = (ways) => fc.constantFrom(...Object.keys(ways));
    const property = fc.property(fc.array(among(JOURNEYS), { maxLength: 4 }), among(LAST_LEGS), (names, last) => {
      const mail = names.reduce((text, name) => JOURNEYS[name](text), block);
      expect(decode(LAST_LEGS[last](mail), as)).toEqual(value);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe('damage', () => {
  const short = encode(noise(60), as);

  test('every prefix is INCOMPLETE', () => {
    for (let end = 0; end < short.length; end++) {
      expect(failure(() => decode(short.slice(0, end), as)).code).toBe('INCOMPLETE');
    }
  });

  test('a changed, lost or added letter or digit is always refused', () => {
    for (const { 0: letter, index } of short.matchAll(/[A-Za-z0-9+/]/g)) {
      for (const put of ['', 'Q', '2', '*', `${letter}q`].filter((put) => put !== letter)) {
        const damaged = short.slice(0, index) + put + short.slice(index + 1);
        expect(DAMAGE_CODES).toContain(failure(() => decode(damaged, as)).code);
      }
    }
  });

  test('a lost, repeated or swapped line is CHECKSUM', () => {
    const lines = block.split('\n');
    for (const changed of [
      lines.toSpliced(2, 1),
      lines.toSpliced(2, 0, lines[2]),
      lines.toSpliced(2, 2, lines[3], lines[2]),
    ]) {
      expect(failure(() => decode(changed.join('\n'), as)).code).toBe('CHECKSUM');
    }
  });

  test('an older message in the quoted text never stands in for a damaged one', () => {
    for (const damaged of [short.replace(/\n./, '\n*'), short.replace('BEGIN', 'BEG'), short.replace('END', '')]) {
      for (const start of ['> ', 'AL> ']) {
        const mail = `${damaged}\n${prefix(start)(encode('older', as))}`;
        expect(failure(() => decode(mail, as)).code).toBe('CHECKSUM');
      }
    }
  });

  test('another format is named', () => {
    expect(failure(() => decode(encode(1, { format: urlText }), as)).message).toMatch(/looks like URL text/);
  });
});

describe('splitMail', () => {
  const parts = splitMail(block, { maxBytes: 400 });
  const read = (...texts) => decode(texts.flat().join('\n'), as);
  const spoil = (part) => part.replace(/\n..../, '\nAAAA');

  test('keeps every part under the limit, with CRLF too', () => {
    for (let maxBytes = 110; maxBytes < 1600; maxBytes += 7) {
      const some = splitMail(block, { maxBytes });
      for (const part of some) expect(part.replaceAll('\n', '\r\n').length).toBeLessThanOrEqual(maxBytes);
      expect(read(some)).toEqual(value);
    }
  });

  test('leaves a text that fits as it is', () => {
    expect(splitMail(block, { maxBytes: block.replaceAll('\n', '\r\n').length })).toEqual([block]);
  });

  test('parts are read in any order, repeated, each after its own journey', () => {
    const journeys = Object.values(JOURNEYS);
    const orders = fc.shuffledSubarray([...parts, ...parts.slice(1)], { minLength: 2 * parts.length - 1 });
    const property = fc.property(orders, fc.nat(99), (order, first) => {
      expect(read(order.map((part, i) => journeys[(first + i) % journeys.length](part)))).toEqual(value);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
    expect(decode(parts.toReversed().join(''), as)).toEqual(value);
  });

  test.each([
    [(all) => all.toSpliced(1, 1), 'INCOMPLETE', /part 2 is missing/],
    [(all) => all.slice(2), 'INCOMPLETE', /parts 1, 2 are missing/],
    [(all) => all.with(2, spoil(all[2])), 'CHECKSUM', /part 3 is damaged/],
    [(all) => all.with(2, all[2].slice(0, 99)), 'INCOMPLETE', /part 3 is cut off/],
    [(all) => all.with(2, all[2].replace('part 3', 'part 1')), 'CHECKSUM', /part 3 is missing or damaged/],
    [(all) => all.with(2, spoil(all[2])).slice(1), 'CHECKSUM', /part 3 is damaged and part 1 is missing/],
  ])('names a part that it lacks (%#)', (change, code, message) => {
    expect(failure(() => read(change(parts)))).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test('a good repeat makes up for a damaged part', () => {
    expect(read(spoil(parts[1]), parts[2].slice(0, 99), parts)).toEqual(value);
  });

  test('never mixes messages', () => {
    const others = splitMail(encode({ ...value, data: noise(900, 2) }, as), { maxBytes: 400 });
    expect(others.length).toBe(parts.length);
    for (const mixed of [parts.with(1, others[1]), [...parts, others[0]], [...parts, ...others]]) {
      expect(failure(() => read(mixed)).message).toMatch(/2 different messages/);
    }
  });

  test('reads one whole split among the parts of another', () => {
    expect(read(splitMail(block, { maxBytes: 200 }).slice(1), parts)).toEqual(value);
  });

  test.each([[undefined], [{}], [{ maxBytes: 50 }], [{ maxBytes: 400.5 }], [{ maxBytes: 400, size: 1 }]])(
    'refuses the options %j',
    (options) => expect(failure(() => splitMail(block, options)).code).toBe('BAD_OPTION'),
  );

  test('refuses what is not mail text', () => {
    expect(failure(() => splitMail({}, { maxBytes: 400 })).code).toBe('BAD_OPTION');
    expect(failure(() => splitMail('Hello', { maxBytes: 400 })).code).toBe('MALFORMED');
  });
});
