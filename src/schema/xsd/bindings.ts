// The side file of an XML Schema, which picks containers and existing classes. Its grammar is in docs/reference/xml-schemas.md.

import { quote } from '../../../protocol/errors.ts';
import { TokenCursor } from '../cursor.ts';
import type { FieldDescription } from '../documents/description.ts';
import { SCALARS, type Scalar, TYPED_ARRAYS } from '../scalars.ts';
import { didYouMean, mistake, type Source } from '../source.ts';
import {
  builtInType,
  type FieldSyntax,
  MAX_NESTING,
  type Name,
  type RecordSyntax,
  type SchemaSyntax,
  type TypeSyntax,
} from '../syntax.ts';
import type { SimpleTypes } from './simple-types.ts';

const ADVICE = 'Each line is like one of: Order.tag as set, or Address as Address from "./address.js"';
const CHOICES = ['array', 'set', 'map', ...TYPED_ARRAYS, ...SCALARS];

type Records = Map<string, RecordSyntax>;

export function applyBindings(source: Source, schema: SchemaSyntax, simpleTypes: SimpleTypes): void {
  const tokens = new TokenCursor(source);
  const records: Records = new Map();
  for (const declaration of schema.declarations)
    if (declaration.kind === 'record') records.set(declaration.name, declaration);
  const chosen = new Set<object>();
  const choose = (target: object, { at }: Name) => {
    if (chosen.has(target)) throw mistake(at, 'An earlier line has already made this choice', 'Remove one of the two.');
    chosen.add(target);
  };

  while (tokens.peek().kind !== 'end') {
    const first = tokens.name('the name of a type', ADVICE);
    const isKeyword = !tokens.sees('.') && !tokens.sees('as');
    if (isKeyword && first.name === 'type') {
      const advice = `For example: type decimal as string. Choose one of: ${SCALARS.join(', ')}.`;
      const builtIn = tokens.name('a built-in type of XML Schema', advice);
      tokens.expect('as', advice);
      const { name, at } = tokens.name('a type', advice);
      if (!SCALARS.includes(name as Scalar)) throw mistake(at, `Unknown choice ${quote(name)}`, advice);
      choose(simpleTypes.represent(builtIn, name as Scalar), first);
    } else if (isKeyword && first.name === 'namespace') {
      choose(schema, first);
      schema.namespace = tokens.path('a name', 'For example: namespace shop').name;
    } else {
      const record = findRecord(first, records);
      const field = tokens.accept('.')
        ? findField(tokens.name('the name of a field', ADVICE), record.fields)
        : undefined;
      choose(field ?? record, first);
      tokens.expect('as', ADVICE);
      if (field) chooseType(field, descriptionOf(field, record), tokens, records);
      else record.binding = tokens.binding();
    }
    tokens.accept(';');
  }
}

function findRecord({ name, at }: Name, records: Records): RecordSyntax {
  const record = records.get(name);
  if (record) return record;
  const advice = didYouMean(name, records.keys(), 'Use the name that stands in its generated definition.');
  throw mistake(at, `The schema has no complex type ${quote(name)}`, advice);
}

function findField({ name, at }: Name, fields: FieldSyntax[]): FieldSyntax {
  const field = fields.find((each) => each.name === name);
  if (field) return field;
  const names = fields.map((each) => each.name);
  throw mistake(at, `That type has no field ${quote(name)}`, didYouMean(name, names, 'Name a field that it declares.'));
}

function descriptionOf({ name }: FieldSyntax, { xml }: RecordSyntax): FieldDescription {
  return xml?.fields?.find((each) => each.name === name) as FieldDescription;
}

function chooseType(field: FieldSyntax, description: FieldDescription, tokens: TokenCursor, records: Records): void {
  const advice = `Choose array, set, map by FIELD, a typed array such as Float64Array, or one of: ${SCALARS.join(', ')}.`;
  const { name, at } = tokens.name('a container or a type', advice);
  if (!CHOICES.includes(name)) throw mistake(at, `Unknown choice ${quote(name)}`, didYouMean(name, CHOICES, advice));
  const builtIn = builtInType(name);

  const choose = (type: TypeSyntax): TypeSyntax => {
    if (type.kind === 'optional' || type.kind === 'nullable') return { ...type, of: choose(type.of) };
    if (builtIn && builtIn.kind !== 'typedArray')
      return type.kind === 'array' ? { ...type, of: choose(type.of) } : builtIn;
    if (type.kind !== 'array') {
      throw mistake(
        at,
        `${quote(field.name)} is not a list`,
        'Only a repeated element or a list type takes a container.',
      );
    }
    if (builtIn) {
      const holds = name.startsWith('Float')
        ? ['float', 'integer']
        : name.startsWith('Big')
          ? ['bigint', 'integer']
          : ['integer'];
      if (holds.includes(type.of.kind)) return { ...builtIn, length: type.length };
      throw mistake(
        at,
        `${name} cannot hold the items of ${quote(field.name)}`,
        `It holds ${holds.join(' or ')} values.`,
      );
    }
    if (name === 'map') return { kind: 'map', key: keyType(type.of, description, tokens, records), of: type.of };
    return name === 'set' ? { kind: 'set', of: type.of } : type;
  };
  field.type = choose(field.type);
  if (SCALARS.includes(name as Scalar)) description.as = name === 'void' ? undefined : (name as Scalar);
  else if (name !== 'array') description.container = name as FieldDescription['container'];
}

function keyType(item: TypeSyntax, description: FieldDescription, tokens: TokenCursor, records: Records): TypeSyntax {
  const advice = 'Name the field of each item that is its key: Order.item as map by sku';
  tokens.expect('by', advice);
  const key = tokens.name('the name of a field', advice);
  let record = item.kind === 'named' ? records.get(item.name) : undefined;
  if (!record) throw mistake(key.at, 'The items of this list have no fields', 'Choose set, or a typed array.');
  let fields: FieldSyntax[] = [];
  for (let depth = 0; record && depth < MAX_NESTING; depth++) {
    fields = fields.concat(record.fields);
    record = record.base && records.get(record.base.name);
  }
  const { type } = findField(key, fields);
  description.key = key.name;
  const required = type.kind === 'optional' ? type.of : type;
  if ('of' in required)
    throw mistake(key.at, `${quote(key.name)} cannot be a key`, 'Name a field that holds one value.');
  return required;
}
