// Simple types: the built-in ones, and what a schema derives from them by restriction, list and union.

import { printable, quote } from '../../../protocol/errors.ts';
import type { Scalar } from '../scalars.ts';
import { BOUNDS, type Facets, SIZES, type SimpleTypeDescription } from './description.ts';
import { isLocalName, type Prefixes, resolveName } from './names.ts';
import { compilePatterns } from './pattern.ts';
import { createPrimitives, digitsOf, lengthOf, type Primitive, zoneOf } from './primitives.ts';

/** Says what was expected of a text that fails it. */
type Check = (text: string, written?: string) => string | undefined;

const UNCOLLAPSED = /[\t\n\r]|^ | $| {2}/;
const SHOWN_VALUES = 12;

export class SimpleType {
  readonly name: string;
  readonly base: SimpleType | undefined;
  /** `anySimpleType` for a list or a union. */
  readonly primitive: Primitive;
  readonly item: SimpleType | undefined;
  readonly members: SimpleType[] | undefined;
  /** What a value of it, or an item of a list, is in JavaScript. */
  scalar: Scalar;
  /** Whether its values are, or may hold, qualified names. */
  readonly hasNames: boolean;
  /** Whether a pattern applies to such names, so that their prefixes matter. */
  readonly hasNamePattern: boolean;
  isId: boolean;
  /** Generated code's word for each value of an enumeration. */
  readonly labels: Map<string, string> | undefined;
  private readonly whiteSpace: string;
  private readonly checks: Check[];

  constructor(description: SimpleTypeDescription, find: (name: string) => SimpleType, primitive?: Primitive) {
    const { name, list, union, enumeration, labels } = description;
    const base = primitive?.name === 'anySimpleType' ? undefined : find(description.base ?? 'xs:anySimpleType');
    this.name = name;
    this.base = base;
    this.primitive = primitive ?? (base as SimpleType).primitive;
    this.item = list === undefined ? base?.item : find(list);
    this.members = union?.map(find) ?? base?.members;
    this.scalar = description.as ?? (list ? this.item : union ? undefined : base)?.scalar ?? 'string';
    this.isId = base?.isId ?? false;
    this.hasNames =
      /^(?:QName|NOTATION)$/.test(this.primitive.name) ||
      [this.item, ...(this.members ?? [])].some((part) => part?.hasNames);
    this.hasNamePattern =
      this.hasNames &&
      (description.pattern !== undefined ||
        [base, this.item, ...(this.members ?? [])].some((part) => part?.hasNamePattern));
    this.whiteSpace = description.whiteSpace ?? (list ? 'collapse' : (base?.whiteSpace ?? 'preserve'));
    this.checks = [...(base?.checks ?? []), ...this.ownChecks(description, primitive)];
    const words =
      (this.scalar === 'string' || this.primitive.name === 'float') && !this.item ? (labels ?? enumeration) : undefined;
    this.labels = words ? new Map(enumeration?.map((value, i) => [this.identity(value), words[i]])) : base?.labels;
  }

  /** The text without the blanks that mean nothing and, given `prefixes`, with its qualified names expanded. */
  normalize(raw: string, prefixes?: Prefixes): string {
    const { members, whiteSpace, item } = this;
    if (members) {
      for (const member of members) {
        const text = member.normalize(raw, prefixes);
        if (member.problem(text, prefixes && member.hasNamePattern ? collapse(raw) : undefined) === undefined)
          return text;
      }
      return raw;
    }
    const text =
      whiteSpace === 'preserve' ? raw : whiteSpace === 'replace' ? raw.replace(/[\t\n\r]/g, ' ') : collapse(raw);
    if (!this.hasNames || !prefixes) return text;
    if (!item) return resolveName(text, prefixes)?.expanded ?? text;
    return itemsOf(text)
      .map((each) => item.normalize(each, prefixes))
      .join(' ');
  }

  /**
   * What was expected, if a normalized text is no value of this type. A pattern applies to qualified names as they are
   * `written`, so without that it passes over expanded ones.
   */
  problem(text: string, written?: string): string | undefined {
    for (const check of this.checks) {
      const expected = check(text, written);
      if (expected !== undefined) return expected;
    }
    return undefined;
  }

  /** The same for two valid texts exactly if they spell one value. */
  identity(text: string): string {
    const { item, members, primitive } = this;
    if (item) return String(itemsOf(text).map((each) => item.identity(each)));
    const member = members?.find((each) => each.problem(text) === undefined);
    return member?.identity(text) ?? primitive.identity?.(text) ?? text;
  }

  derivesFrom(other: SimpleType): boolean {
    if (this === other || this.base?.derivesFrom(other)) return true;
    return other.members?.some((member) => this.derivesFrom(member)) ?? false;
  }

  /** Adds a rule of a built-in type, ahead of the primitive's own, which would name a wider type. */
  require(expected: string, allows: (text: string) => boolean): void {
    this.checks.unshift((text) => (allows(text) ? undefined : expected));
  }

  private *ownChecks(description: SimpleTypeDescription, primitive?: Primitive): Iterable<Check> {
    const { item, members } = this;
    const { pattern, enumeration } = description;
    if (primitive && primitive.expected !== 'text')
      yield (text) => (primitive.allows(text) ? undefined : primitive.expected);
    if (item && description.list) {
      yield (text, written) => {
        const [items, spelt] = [itemsOf(text), itemsOf(written ?? '')];
        const at = items.findIndex((each, i) => item.problem(each, spelt[i]) !== undefined);
        if (at < 0) return undefined;
        return `a list in which ${quote(spelt[at] ?? items[at], 40)} is ${item.problem(items[at], spelt[at])}`;
      };
    }
    if (members && description.union) {
      yield (text, written) => {
        if (members.some((member) => member.problem(text, written) === undefined)) return undefined;
        return [...new Set(members.map((member) => member.problem(text, written)))].join(', or ');
      };
    }
    if (enumeration) {
      const allowed = new Set(enumeration.map((value) => this.identity(value)));
      const shown = enumeration.slice(0, SHOWN_VALUES).map((value) => quote(value));
      const more = enumeration.length > SHOWN_VALUES ? ` and ${enumeration.length - SHOWN_VALUES} more` : '';
      yield (text) => (allowed.has(this.identity(text)) ? undefined : `one of ${shown.join(', ')}${more}`);
    }
    yield* this.rangeChecks(description);
    if (pattern) {
      let matches: ((text: string) => boolean) | undefined;
      yield (text, written) => {
        const spelt = this.hasNames && text.includes('{') ? written : text;
        matches ??= compilePatterns(pattern);
        return spelt === undefined || matches(spelt)
          ? undefined
          : `text that matches ${printable(pattern.join('|').slice(0, 200))}`;
      };
    }
  }

  private *rangeChecks(facets: Facets): Iterable<Check> {
    const { primitive, item } = this;
    const { compare } = primitive;
    for (const facet of BOUNDS) {
      const bound = facets[facet];
      if (bound === undefined || !compare || !primitive.allows(bound)) continue;
      const [sign, isInclusive] = [facet.startsWith('min') ? 1 : -1, facet.endsWith('Inclusive')];
      const words = sign > 0 ? (isInclusive ? 'at least' : 'more than') : isInclusive ? 'at most' : 'less than';
      // Digits need to be compared only where the nearest numbers are equal.
      const rounded = primitive.name === 'decimal' ? Number(bound) : undefined;
      yield (text) => {
        const order = sign * ((rounded !== undefined && Number(text) - rounded) || compare(text, bound));
        return order > 0 || (isInclusive && order === 0) ? undefined : `${words} ${bound}`;
      };
    }
    for (const facet of SIZES) {
      if (facets[facet] === undefined) continue;
      const size = Number(facets[facet]);
      let unit = item ? 'items' : primitive.name.endsWith('Binary') ? 'bytes' : 'characters';
      let measure = (text: string) => (item ? itemsOf(text).length : lengthOf(primitive, text));
      if (facet.endsWith('Digits')) {
        if (primitive.name !== 'decimal') continue;
        unit = facet === 'totalDigits' ? 'digits' : 'digits after the point';
        measure = (text) => {
          const { whole, fraction } = digitsOf(text);
          return fraction.length + (facet === 'totalDigits' ? whole.length : 0);
        };
      }
      const [min, max] = [
        facet === 'length' || facet === 'minLength' ? size : 0,
        facet === 'minLength' ? Infinity : size,
      ];
      const words = facet === 'length' ? 'exactly' : facet === 'minLength' ? 'at least' : 'at most';
      yield (text) => {
        const measured = measure(text);
        return measured < min || measured > max ? `${words} ${size} ${unit}` : undefined;
      };
    }
  }
}

export function collapse(text: string): string {
  return UNCOLLAPSED.test(text) ? text.replace(/[ \t\n\r]+/g, ' ').replace(/^ | $/g, '') : text;
}

/** The items of a list whose blanks are collapsed. */
export function itemsOf(text: string): string[] {
  return text === '' ? [] : text.split(' ');
}

/** Other primitives are strings. Among them are `time`, `gYear` and the like, which name no moment for a `Date` to hold. */
const PRIMITIVE_SCALARS: Record<string, Scalar> = {
  anySimpleType: 'void',
  boolean: 'bool',
  decimal: 'float',
  float: 'float',
  double: 'float',
  dateTime: 'time',
  date: 'time',
  hexBinary: 'bytes',
  base64Binary: 'bytes',
};

const INTEGERS: [name: string, base: string, min?: bigint, max?: bigint][] = [
  ['nonPositiveInteger', 'integer', undefined, 0n],
  ['negativeInteger', 'nonPositiveInteger', undefined, -1n],
  ['nonNegativeInteger', 'integer', 0n],
  ['positiveInteger', 'nonNegativeInteger', 1n],
  ['long', 'integer', -0x8000000000000000n, 0x7fffffffffffffffn],
  ['int', 'long', -0x80000000n, 0x7fffffffn],
  ['short', 'int', -0x8000n, 0x7fffn],
  ['byte', 'short', -0x80n, 0x7fn],
  ['unsignedLong', 'nonNegativeInteger', undefined, 0xffffffffffffffffn],
  ['unsignedInt', 'unsignedLong', undefined, 0xffffffffn],
  ['unsignedShort', 'unsignedInt', undefined, 0xffffn],
  ['unsignedByte', 'unsignedShort', undefined, 0xffn],
];

/** The built-in simple types, by names such as `xs:int`. `scalars` gives some of them another representation. */
export function createBuiltInTypes(scalars: Record<string, Scalar> = {}): Map<string, SimpleType> {
  const types = new Map<string, SimpleType>();
  const add = (local: string, rest: Omit<SimpleTypeDescription, 'name'>, primitive?: Primitive): SimpleType => {
    const type = new SimpleType({ name: `xs:${local}`, ...rest }, (name) => types.get(name) as SimpleType, primitive);
    types.set(type.name, type);
    return type;
  };
  for (const primitive of createPrimitives()) {
    const { name } = primitive;
    const whiteSpace = name === 'string' || name === 'anySimpleType' ? 'preserve' : 'collapse';
    add(name, { as: PRIMITIVE_SCALARS[name] ?? 'string', whiteSpace }, primitive);
  }
  add('dateTimeStamp', { base: 'xs:dateTime' }).require('a time with its zone', (text) => zoneOf(text) !== '');
  add('integer', { base: 'xs:decimal', as: 'integer' }).require('a whole number', (text) => /^[+-]?\d+$/.test(text));
  for (const [name, base, min, max] of INTEGERS) {
    const as = /long/i.test(name) ? 'bigint' : 'integer';
    add(name, { base: `xs:${base}`, as, minInclusive: min?.toString(), maxInclusive: max?.toString() });
  }
  add('normalizedString', { base: 'xs:string', whiteSpace: 'replace' });
  add('token', { base: 'xs:normalizedString', whiteSpace: 'collapse' });
  add('language', { base: 'xs:token', pattern: ['[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*'] });
  const isName = (text: string) => isLocalName(text.replaceAll(':', '_'));
  add('NMTOKEN', { base: 'xs:token' }).require('a name token', (text) => text !== '' && isName(`_${text}`));
  add('Name', { base: 'xs:token' }).require('an XML name', isName);
  add('NCName', { base: 'xs:Name' }).require('an XML name without a colon', (text) => !text.includes(':'));
  add('ID', { base: 'xs:NCName' }).isId = true;
  add('IDREF', { base: 'xs:NCName' });
  add('ENTITY', { base: 'xs:NCName' });
  for (const [name, item] of Object.entries({ NMTOKENS: 'NMTOKEN', IDREFS: 'IDREF', ENTITIES: 'ENTITY' })) {
    add(name, { list: `xs:${item}` });
  }
  for (const [name, scalar] of Object.entries(scalars)) (types.get(`xs:${name}`) as SimpleType).scalar = scalar;
  return types;
}
