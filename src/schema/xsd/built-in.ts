import type { Place } from '../source.ts';
import type { Literal, Scalar, TypeSyntax } from '../syntax.ts';

const SCALAR_TYPES: Record<Scalar, string> = {
  bool: 'boolean',
  integer:
    'integer int short byte unsignedInt unsignedShort unsignedByte positiveInteger negativeInteger nonNegativeInteger nonPositiveInteger',
  bigint: 'long unsignedLong',
  float: 'float double decimal',
  // The types from `time` on name no moment, so a Date cannot hold them.
  string:
    'string normalizedString token language Name NCName NMTOKEN ID IDREF ENTITY QName anyURI time duration gYear gYearMonth gMonth gMonthDay gDay',
  time: 'dateTime dateTimeStamp date',
  bytes: 'base64Binary hexBinary',
  void: 'anyType anySimpleType',
};

export const BUILT_IN_TYPES: ReadonlyMap<string, TypeSyntax> = new Map([
  ...Object.entries(SCALAR_TYPES).flatMap(([kind, names]) =>
    names.split(' ').map((name): [string, TypeSyntax] => [name, { kind: kind as Scalar }]),
  ),
  ...['NMTOKENS', 'IDREFS', 'ENTITIES'].map((name): [string, TypeSyntax] => [
    name,
    { kind: 'array', of: { kind: 'string' } },
  ]),
]);

const SPELLINGS = new Map([
  ['INF', 'Infinity'],
  ['+INF', 'Infinity'],
  ['-INF', '-Infinity'],
]);

/** A value as XML Schema spells it, in the schema language. `builtIn` is the built-in type that `type` comes from. */
export function literalOf(text: string, type: TypeSyntax, builtIn: string, at: Place): Literal {
  const trimmed = text.trim();
  switch (type.kind) {
    case 'array':
      return {
        kind: 'list',
        items: (trimmed.match(/\S+/g) ?? []).map((item) => literalOf(item, type.of, builtIn, at)),
        at,
      };
    case 'bytes': {
      const encoding = builtIn === 'hexBinary' ? 'hex' : 'base64';
      const bytes = Buffer.from(trimmed, encoding);
      // Buffer passes over what it cannot read. Left as text, such a default is refused by the check that follows.
      const again = bytes.toString(encoding);
      if (again.toLowerCase() !== trimmed.replace(/\s/g, '').toLowerCase()) return { kind: 'string', text, at };
      return { kind: 'list', items: Array.from(bytes, (byte) => ({ kind: 'number', text: String(byte), at })), at };
    }
    case 'named': {
      const base = BUILT_IN_TYPES.get(builtIn);
      return literalOf(text, base && isNumeric(base) ? base : { kind: 'string' }, builtIn, at);
    }
    case 'time':
      return { kind: 'string', text: trimmed.replace(/^([\d-]{10})(?=[Z+-])/, '$1T00:00'), at };
    case 'bool':
      return { kind: 'word', text: trimmed === '1' ? 'true' : trimmed === '0' ? 'false' : trimmed, at };
    case 'string':
    case 'void':
      return { kind: 'string', text: /string|^any(?!URI)/i.test(builtIn) ? text : trimmed, at };
    default:
      return trimmed === ''
        ? { kind: 'string', text, at }
        : { kind: 'number', text: SPELLINGS.get(trimmed) ?? trimmed, at };
  }
}

export function isNumeric({ kind }: TypeSyntax): boolean {
  return kind === 'integer' || kind === 'float';
}
