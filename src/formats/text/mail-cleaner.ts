// Undoes what mail does to text. Lines and spaces carry no meaning in a block, so nearly all of it is undone by
// dropping every character that a block has no use for.
import { fromBase64 } from '../common/base64.ts';
import { decodeAscii } from '../common/charset.ts';
import { removeEach, replaceEach } from '../common/regexp.ts';

const QUOTED_PRINTABLE = /=(?:([0-9A-Fa-f]{2})|[ \t]*(?:\r\n?|\n))/g;
/** Raw mail that is forwarded is encoded once more. */
const MAX_QUOTED_PRINTABLE_LAYERS = 3;
/** So is HTML whose source is quoted in HTML. */
const MAX_HTML_LAYERS = 2;
/** Also comments, and the conditionals and processing instructions that Outlook writes. */
const TAG = /<(?:\/?[A-Za-z]|[!?])[^<>]*>/g;
const LINE_BREAKING_TAG = /^<\/?(?:br|p|div|pre|blockquote|li|tr)\b/i;
const ENTITY = /&(?:amp;){0,3}(?:#(\d{1,8})|#x([\da-f]{1,8})|([a-z][a-z\d]{1,31}));/gi;
/** No other name stands for a character that matters here. */
const NAMED_ENTITIES: Record<string, string> = { plus: '+', sol: '/', lpar: '(', rpar: ')', lt: '<', gt: '>' };
// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's codes begin with ESC
const TERMINAL_COLOUR = /\x1b\[[\d;]{0,40}[mK]/g;
const LINE = /[^\r\n]+/g;
const BEFORE_BEGIN = /^(.{0,80}?)[-–—\s]{0,20}BEGIN\s+CABLEGRAM/;
/** As in `AL> ` and `alice> `. */
const NAME_AND_QUOTE_MARK = /(?<![A-Za-z0-9+/])[A-Za-z][\w.\u00c0-\uffff-]{0,23}>/g;
const UNUSED = /[^A-Za-z0-9+/()]+/g;
const BASE64_HEADER = /^Content-Transfer-Encoding:[ \t]*base64/gim;

/**
 * The letters, digits, `+`, `/` and brackets of a mail's text. Letters before a quote mark may be a name or data, so
 * there may be two readings, and checksums tell which is right.
 */
export function readingsOf(mail: string): string[] {
  const text = undoHtml(removeEach(undoQuotedPrintable(mail), TERMINAL_COLOUR));
  const unquoted = removeEach(removeLinePrefixes(text), NAME_AND_QUOTE_MARK);
  return [...new Set([text, unquoted])].map((reading) => removeEach(reading, UNUSED));
}

function undoQuotedPrintable(mail: string): string {
  let text = mail;
  for (let layer = 0; layer < MAX_QUOTED_PRINTABLE_LAYERS && text.includes('='); layer++) {
    text = replaceEach(text, QUOTED_PRINTABLE, ([, hex]) => (hex ? String.fromCharCode(Number.parseInt(hex, 16)) : ''));
  }
  return text;
}

function undoHtml(mail: string): string {
  let text = mail;
  for (let layer = 0; layer < MAX_HTML_LAYERS; layer++) {
    text = replaceEach(replaceEach(text, TAG, textOfTag), ENTITY, textOfEntity);
  }
  return text;
}

function textOfTag([tag]: RegExpExecArray): string {
  // A block may stand in a comment or an attribute, or in plain text after a stray `<`.
  if (tag.length > 'ENDCABLEGRAM'.length && /(?:BEGIN|END)CABLEGRAM/.test(removeEach(tag, UNUSED))) return tag;
  return LINE_BREAKING_TAG.test(tag) ? '\n' : '';
}

function textOfEntity([, decimal, hex, name]: RegExpExecArray): string {
  if (name) return Object.hasOwn(NAMED_ENTITIES, name) ? NAMED_ENTITIES[name] : ' ';
  const point = decimal ? Number(decimal) : Number.parseInt(hex, 16);
  return point < 0x80 ? String.fromCharCode(point) : ' ';
}

/** Takes whatever stands before a BEGIN marker off the lines that follow it, where it has characters that would stay. */
function removeLinePrefixes(text: string): string {
  let prefix = '';
  return replaceEach(text, LINE, ([line]) => {
    const rest = line.trimStart();
    if (rest.includes('BEGIN')) prefix = BEFORE_BEGIN.exec(rest)?.[1] ?? prefix;
    return rest.startsWith(prefix) && /[A-Za-z0-9+/()]/.test(prefix) ? rest.slice(prefix.length) : line;
  });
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
