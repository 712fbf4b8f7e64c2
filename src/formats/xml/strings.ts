// How any string at all goes into XML and comes back, in spite of what XML forbids and what its tools tidy away.
import { quote } from '../../../protocol/errors.ts';
import { replaceEach } from '../common/regexp.ts';
import { ElementError } from './element-error.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what XML 1.0 cannot hold
const FORBIDDEN = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Cs}]/u;
const TO_ESCAPE = new RegExp(`${FORBIDDEN.source}|\\\\`, 'gu');
/** Markup; blanks that parsers and editors change; characters that are invisible or that act on a terminal. */
const TO_REFER_TO = /[&<>\p{Cc}\u2028\u2029\ufeff\p{Bidi_Control}]/gu;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

function isBlankAt(text: string, at: number): boolean {
  const unit = text.charCodeAt(at);
  return unit === 0x20 || unit === 0x0a || unit === 0x09 || unit === 0x0d;
}

export function isBlank(text: string): boolean {
  for (let at = 0; at < text.length; at++) if (!isBlankAt(text, at)) return false;
  return true;
}

/** Whether a string needs `escaped="true"`. Tools drop text that is all blanks, whatever `xml:space` says. */
export function needsEscapes(text: string): boolean {
  return FORBIDDEN.test(text) || (text !== '' && isBlank(text));
}

/** Whether a string needs `xml:space="preserve"`. */
export function needsPreserving(text: string): boolean {
  return (isBlankAt(text, 0) || isBlankAt(text, text.length - 1)) && !isBlank(text);
}

/** As the content of an element. */
export function writeText(text: string, escaped: boolean): string {
  return (escaped ? addEscapes(text) : text).replace(
    TO_REFER_TO,
    (unit) => ENTITIES[unit] ?? `&#${unit.charCodeAt(0)};`,
  );
}

/** With the space before it. */
export function writeAttribute(name: string, value: string, escaped: boolean): string {
  return ` ${name}="${writeText(value, escaped).replaceAll('"', '&quot;')}"`;
}

function addEscapes(text: string): string {
  return text.replace(isBlank(text) ? /\s/g : TO_ESCAPE, (unit) =>
    unit === '\\' ? '\\\\' : `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function removeEscapes(text: string): string {
  return replaceEach(text, /\\(?:u([0-9A-Fa-f]{4})|(\\)|.?)/g, ([sequence, hex, backslash]) => {
    if (hex) return String.fromCharCode(Number.parseInt(hex, 16));
    if (backslash) return backslash;
    throw new ElementError(
      `${quote(sequence)} is not an escape; with escaped="true", write \\\\ or \\u and four hex digits`,
    );
  });
}

/**
 * Drops the blanks at either end of an element's text if they hold a line break, as those of a tool that indents do.
 * The text from `keepFrom` to `keepTo` came from CDATA sections, and stays.
 */
export function dropLayout(text: string, keepFrom = text.length, keepTo = 0): string {
  let start = 0;
  let end = text.length;
  while (start < keepFrom && isBlankAt(text, start)) start++;
  while (end > keepTo && isBlankAt(text, end - 1)) end--;
  const isLayout = (from: number, to: number): boolean => from < to && text.slice(from, to).includes('\n');
  return text.slice(isLayout(0, start) ? start : 0, isLayout(end, text.length) ? end : text.length);
}

/** V8 copies a shorter substring, and makes a longer one point into its parent. */
const SLICED_FROM = 13;

/** A copy in one piece, which does not keep the whole document alive. */
export function unshared(text: string): string {
  return text.length < SLICED_FROM ? text : ` ${text}`.slice(1);
}
