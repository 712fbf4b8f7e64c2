// The names that the writer and the reader agree on. See protocol/xml.md.

export const XML_VERSION = 1;

export const DOCUMENT = 'cablegram';
/** Among an instance's fields: one of its base classes. */
export const BASE = 'cablegram.base';
/** Among an instance's fields: what it holds as a subclass of a built-in. */
export const CONTENTS = 'cablegram.contents';

/** The text of a date that has no time. */
export const INVALID_DATE = 'invalid';

// Only letters that every edition of XML 1.0 allows in names, since widely used parsers still follow the fourth.
const LETTERS = [
  'A-Za-z_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u0131\u0134-\u013e\u0141-\u0148\u014a-\u017e', // Latin
  '\u0386\u0388-\u038a\u038c\u038e-\u03a1\u03a3-\u03ce', // Greek
  '\u0401-\u040c\u040e-\u044f\u0451-\u045c\u045e-\u0481', // Cyrillic
  '\u05d0-\u05ea\u0621-\u063a\u0641-\u064a', // Hebrew, Arabic
  '\u3041-\u3094\u30a1-\u30fa\u4e00-\u9fa5\uac00-\ud7a3', // kana, Han, Hangul
].join('');
const NAME = new RegExp(`^(?!cablegram|[Xx][Mm][Ll](?:ns$|-))[${LETTERS}][${LETTERS}0-9.\u30fc-]{0,199}$`);

/** Whether a key can be written as the name of its element. */
export function isElementName(key: string): boolean {
  return NAME.test(key);
}
