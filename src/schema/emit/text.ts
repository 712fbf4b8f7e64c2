// The only ways by which a schema's text enters generated code, apart from the identifiers that `typeName` makes.

import { printable } from '../../../protocol/errors.ts';
import { LINE_BREAK } from '../source.ts';

export const LINE_WIDTH = 120;

const PLAIN_KEY = /^[A-Za-z_$][\w$]*$/;

/** What compilers and bundlers obey even in a block comment. */
const DIRECTIVE = /@(?=ts-|jsx|internal|license|preserve)|[@#](?=__)|source(?:Mapping)?URL(?==)/gi;

export function stringLiteral(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'");
  return `'${printable(escaped)}'`;
}

/** A key in a class or an object literal. Unless computed, two names would mean something else there. */
export function propertyKey(name: string): string {
  if (name === '__proto__' || name === 'constructor') return `[${stringLiteral(name)}]`;
  return PLAIN_KEY.test(name) ? name : stringLiteral(name);
}

export function propertyAccess(object: string, name: string): string {
  return PLAIN_KEY.test(name) ? `${object}.${name}` : `${object}[${stringLiteral(name)}]`;
}

/** The lines of a block comment; none for no text. With `opening` of one star, it documents nothing. */
export function comment(texts: readonly string[], opening: '/**' | '/*' = '/**'): string[] {
  const text = texts.join('\n').trim();
  if (text === '') return [];
  const lines = text
    .split(LINE_BREAK)
    .map((line) => printable(line.replaceAll('\t', ' ')).replaceAll('*/', '*\\/').replace(DIRECTIVE, '$& '));
  return lines.length === 1
    ? [`${opening} ${lines[0]} */`]
    : [opening, ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'];
}

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** A list on one line if it fits, else an item a line. */
export function list(open: string, items: readonly string[], close: string): string[] {
  const padding = open.endsWith('{') ? ' ' : '';
  const line = `${open}${padding}${items.join(', ')}${padding}${close}`;
  return line.length <= LINE_WIDTH ? [line] : [open, ...items.map((item) => `  ${item},`), close];
}
