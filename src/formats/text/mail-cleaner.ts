// Undoes what mail does to text. Lines and spaces carry no meaning in a block, so nearly all of it is undone by
// dropping every character that a block has no use for.
import { fromBase64 } from '../common/base64.ts';
import { decodeAscii } from '../common/charset.ts';
import { removeEach, replaceEach } from '../common/regexp.ts';

const QUOTED_PRINTABLE = /=(?:([0-9A-Fa-f]{2})|[ \t]*(?:\r\n?|\n))/g;
/** Raw mail that is forwarded is encoded once more. */
const MAX_QUOTED_PRINTABLE_LAYERS = 3;
/** What the HTML twin of a message puts between and before lines. */
const HTML_LAYOUT = /<\/?(?:br|wbr|div|p|pre|span|blockquote)\b[^<>]{0,300}>|&(?:gt|nbsp|#160|#13|#10);/gi;
const UNUSED = /[^A-Za-z0-9+/()]+/g;
const BASE64_HEADER = /^Content-Transfer-Encoding:[ \t]*base64/gim;

/** The letters, digits, `+`, `/` and brackets of a mail's text. */
export function squeeze(mail: string): string {
  let text = mail;
  for (let layer = 0; layer < MAX_QUOTED_PRINTABLE_LAYERS && text.includes('='); layer++) {
    text = replaceEach(text, QUOTED_PRINTABLE, ([, hex]) => (hex ? String.fromCharCode(Number.parseInt(hex, 16)) : ''));
  }
  text = replaceEach(removeEach(text, HTML_LAYOUT), /&#43;/g, () => '+');
  return removeEach(text, UNUSED);
}

/** The text of each part of a raw message that a gateway has put into base64. */
export function base64Parts(mail: string): string[] {
  return mail
    .split(BASE64_HEADER)
    .slice(1)
    .flatMap((section) => {
      const body = removeEach(/\n\r?\n([A-Za-z0-9+/\r\n]*)/.exec(section)?.[1] ?? '', /[\r\n]+/g);
      const bytes = body && fromBase64(body, 'base64');
      return bytes ? [decodeAscii(bytes)] : [];
    });
}
