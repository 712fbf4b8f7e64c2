// The entities that a schema's DOCTYPE declares, with which some schemas spell namespaces and build patterns.

import { quote } from '../../../protocol/errors.ts';
import { mistake, type Place } from '../source.ts';

/** How many characters the entities of one document may add to it. */
const MAX_EXPANSION = 1 << 24;
const MAX_NESTING = 64;

const PREDEFINED = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));

/** A declaration. Comments, instructions and other quoted texts match too, so that nothing in them is taken for one. */
const DECLARATION =
  /<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)|<!ENTITY\s+([^\s%"'<]+)\s+(?:'([^']*)'|"([^"]*)")?|'[^']*'|"[^"]*"/gs;
const CHARACTER_REFERENCE = /&(#\d+|#x[\da-fA-F]+);/g;
const REFERENCE_OR_MARKUP = /&([^\s&;<]+);|[&<]/g;
const XML_CHARACTER = /^[\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]$/u;

export class Entities {
  /** Each as it is written; `undefined` for one that stands for a file. */
  private readonly declared = new Map<string, string | undefined>();
  private readonly expanded = new Map<string, string>();
  private readonly underWay = new Set<string>();
  private readonly here: () => Place;
  private length = 0;

  /** `here` gives the place that is being parsed. */
  constructor(doctype: string, here: () => Place) {
    this.here = here;
    for (const [, name, single, double] of doctype.matchAll(DECLARATION)) {
      if (name && !PREDEFINED.has(name) && !this.declared.has(name)) this.declared.set(name, single ?? double);
    }
  }

  names(): Iterable<string> {
    return this.declared.keys();
  }

  /** The text of an entity. Each use counts towards the bound, also one inside another entity. */
  use(name: string): string {
    const text = this.expanded.get(name) ?? this.expand(name);
    this.length += text.length;
    if (this.length <= MAX_EXPANSION) return text;
    throw mistake(this.here(), 'The entities of this schema expand to too much text', 'Write them out.');
  }

  /** Character references are replaced first, and the result is then read for references (XML 1.0, section 4.5). */
  private expand(name: string): string {
    const written = this.declared.get(name);
    if (!this.declared.has(name)) throw this.refuse(name, 'is not declared', 'Declare it in the DOCTYPE.');
    if (written === undefined) throw this.refuse(name, 'stands for a file, which is never read');
    if (this.underWay.has(name)) throw this.refuse(name, 'uses itself');
    if (this.underWay.size === MAX_NESTING) throw this.refuse(name, `is inside ${MAX_NESTING} others`);
    this.underWay.add(name);
    const text = written
      .replace(CHARACTER_REFERENCE, (_, reference) => this.character(reference, name))
      .replace(/[\t\n\r]/g, ' ')
      .replace(REFERENCE_OR_MARKUP, (found, reference?: string) => {
        if (reference === undefined) throw this.refuse(name, `holds ${quote(found)}, and only text is supported`);
        if (reference.startsWith('#')) return this.character(reference, name);
        return PREDEFINED.get(reference) ?? this.use(reference);
      });
    this.underWay.delete(name);
    this.expanded.set(name, text);
    return text;
  }

  private character(reference: string, name: string): string {
    const code = /^#(?:\d+|x[\da-fA-F]+)$/.test(reference) ? Number(`0${reference.slice(1)}`) : NaN;
    const character = code <= 0x10ffff ? String.fromCodePoint(code) : '';
    if (XML_CHARACTER.test(character)) return character;
    throw this.refuse(name, `holds ${quote(`&${reference};`)}, which is no character of XML`, 'Remove that.');
  }

  private refuse(name: string, problem: string, advice = 'Write out what it stands for.'): Error {
    return mistake(this.here(), `The entity ${quote(name)} ${problem}`, advice);
  }
}
