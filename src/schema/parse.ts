// The grammar is in docs/reference/schemas.md.

import { quote } from '../../protocol/errors.ts';
import { TokenCursor } from './cursor.ts';
import { didYouMean, mistake, type Source } from './source.ts';
import {
  builtInType,
  type EnumSyntax,
  type FieldSyntax,
  type ImportSyntax,
  type Literal,
  MAX_FIXED_LENGTH,
  type Name,
  type RecordSyntax,
  type SchemaSyntax,
  type TypeSyntax,
} from './syntax.ts';

const STATEMENTS = ['record', 'enum', 'import', 'namespace'];
const RECORD_CLAUSES = ['extends', 'version', 'was', 'as'];
const MODIFIERS = ['optional', 'nullable'] as const;
const FIELD_ADVICE = 'A field is a type and then a name, on one line: integer count';

export function parseSchema(source: Source): SchemaSyntax {
  const tokens = new TokenCursor(source);
  // Comments at the top that a blank line parts from the first statement are about the file.
  const comments = tokens.peek().above.splice(0, tokens.peek().above.length - 1);
  const schema: SchemaSyntax = { imports: [], declarations: [], comments: comments.flat() };
  for (let ended = false; !ended; ) {
    const { kind, text, at } = tokens.peek();
    if (tokens.accept('record')) schema.declarations.push(parseRecord(tokens));
    else if (tokens.accept('enum')) schema.declarations.push(parseEnum(tokens));
    else if (tokens.accept('import')) schema.imports.push(parseImport(tokens));
    else if (tokens.accept('namespace')) {
      if (schema.namespace !== undefined) throw mistake(at, 'A schema has one namespace', 'Remove one of the two.');
      schema.namespace = tokens.path('a name', 'For example: namespace alarm').name;
    } else if (kind === 'end' || tokens.sees(';')) ended = tokens.take().kind === 'end';
    else {
      const advice = didYouMean(text, STATEMENTS, 'For example: record point { float x; float y }');
      throw tokens.expected('record, enum, import or namespace', advice);
    }
    for (const comment of tokens.takeComments()) schema.comments.push(comment);
  }
  return schema;
}

function parseImport(tokens: TokenCursor): ImportSyntax {
  const advice = 'For example: import "common.schema", or import "common.schema" from "./generated/common.js"';
  const { at } = tokens.peek();
  const path = tokens.location(advice);
  return { path, at, module: tokens.accept('from') ? tokens.location(advice) : undefined };
}

function parseNewName(tokens: TokenCursor, kind: string): Name {
  const { text: name, at } = tokens.expectKind('word', `the name of the ${kind}`, `For example: ${kind} my_name {`);
  if (builtInType(name) || MODIFIERS.some((modifier) => modifier === name)) {
    throw mistake(at, `${quote(name)} already has a meaning as a type`, `Choose another name, such as my_${name}.`);
  }
  return { name, at };
}

function parseRecord(tokens: TokenCursor): RecordSyntax {
  const name = parseNewName(tokens, 'record');
  const record: RecordSyntax = { kind: 'record', ...name, earlierNames: [], fields: [], comments: [] };
  const seen = new Set<string>();
  while (!tokens.accept('{')) {
    const { text, at } = tokens.peek();
    if (seen.has(text)) throw mistake(at, `A record takes ${quote(text)} once`, 'Remove one of the two.');
    seen.add(text);
    if (tokens.accept('extends')) record.base = tokens.path('the name of a record', 'For example: extends shape');
    else if (tokens.accept('version')) record.version = parseCount(tokens, 'a version', 2 ** 31 - 1);
    else if (tokens.accept('as')) record.binding = tokens.binding();
    else if (tokens.accept('was')) {
      do record.earlierNames.push(parseEarlierName(tokens));
      while (tokens.accept(','));
    } else {
      const advice = 'The fields go in braces. Before them may come: extends, version, was, as.';
      throw tokens.expected('"{"', didYouMean(text, RECORD_CLAUSES, advice));
    }
  }
  record.comments = tokens.takeComments();
  while (!tokens.sees('}')) {
    const beginsStatement = (tokens.sees('record') || tokens.sees('enum')) && tokens.sees('{', 2);
    if (beginsStatement || tokens.peek().kind === 'end') {
      throw tokens.missing('"}"', `Close record ${quote(record.name)}. Records and enums do not nest.`);
    }
    record.fields.push(parseField(tokens));
  }
  record.closingComments = tokens.peek().above.splice(0).flat();
  tokens.take();
  record.comments = record.comments.concat(tokens.takeComments());
  return record;
}

function parseEarlierName(tokens: TokenCursor): RecordSyntax['earlierNames'][number] {
  const quoted = tokens.peek().kind === 'string';
  const { name } = tokens.path('an earlier name', 'For example: was old_name, "geo.Point"');
  return { name, exact: quoted || name.includes('.') };
}

function parseField(tokens: TokenCursor): FieldSyntax {
  const modify = parseModifiers(tokens);
  const element = parseType(tokens);
  if (tokens.sees('[')) throw tokens.expected('the name of the field', 'Brackets follow the name: float corner[3]');
  if (tokens.peek().startsLine) throw tokens.missing('the name of the field', FIELD_ADVICE);
  const name = tokens.name('the name of the field', FIELD_ADVICE);
  const field: FieldSyntax = { ...name, type: modify(parseDimensions(tokens, element)), comments: [] };
  while (!tokens.peek().startsLine) {
    if (field.initial === undefined && tokens.accept('=')) {
      if (tokens.peek().startsLine) throw tokens.missing('a default', 'It begins on this line: integer rings = 3');
      field.initial = parseLiteral(tokens);
    } else if (field.unit === undefined && tokens.accept('unit')) {
      field.unit = tokens.name('a unit', 'For example: float range unit "m"').name;
    } else if (tokens.sees('was')) {
      const advice = 'To rename a field, raise the version of its record and add a migration with derive().';
      throw mistake(tokens.peek().at, 'Only a record has earlier names', advice);
    } else break;
  }
  if (!tokens.accept(';')) tokens.accept(',');
  field.comments = tokens.takeComments();
  return field;
}

/** Reads any `optional` and `nullable`, and returns what applies them to the type that follows. */
function parseModifiers(tokens: TokenCursor): (type: TypeSyntax) => TypeSyntax {
  const kinds = MODIFIERS.filter((modifier) => tokens.accept(modifier));
  if (MODIFIERS.some((modifier) => tokens.sees(modifier))) {
    throw tokens.expected('a type', 'Write "optional", "nullable" or "optional nullable".');
  }
  return (type) => kinds.reduceRight<TypeSyntax>((of, kind) => ({ kind, of }), type);
}

function parseType(tokens: TokenCursor): TypeSyntax {
  if (tokens.peek().kind !== 'word') throw tokens.expected('a type', FIELD_ADVICE);
  const { name, at } = tokens.path('a type', FIELD_ADVICE);
  const builtIn = builtInType(name);
  if (!tokens.accept('<')) return builtIn ?? { kind: 'named', name, at };

  const advice = 'The containers are array<T>, array<T, 3>, set<T>, map<K, V>, and typed arrays: Float64Array<3>';
  const inner = () => tokens.nested(() => parseModifiers(tokens)(parseDimensions(tokens, parseType(tokens))));
  let type: TypeSyntax;
  if (builtIn?.kind === 'typedArray') type = { ...builtIn, length: parseLength(tokens) };
  else if (name === 'set') type = { kind: 'set', of: inner() };
  else if (name === 'array') {
    type = { kind: 'array', of: inner(), length: tokens.accept(',') ? parseLength(tokens) : undefined };
  } else if (name === 'map') {
    const key = inner();
    tokens.expect(',', advice);
    type = { kind: 'map', key, of: inner() };
  } else throw mistake(at, `Unknown container ${quote(name)}`, advice);
  tokens.expect('>', advice);
  return type;
}

/** `grid[2][3]` is two arrays of three. */
function parseDimensions(tokens: TokenCursor, element: TypeSyntax): TypeSyntax {
  if (!tokens.accept('[')) return element;
  const length = tokens.peek().kind === 'number' ? parseLength(tokens) : undefined;
  tokens.expect(']', 'Write [] for any length, or a number for a fixed one: [3]');
  return { kind: 'array', length, of: tokens.nested(() => parseDimensions(tokens, element)) };
}

function parseLength(tokens: TokenCursor): number {
  return parseCount(tokens, 'a length', MAX_FIXED_LENGTH);
}

function parseCount(tokens: TokenCursor, what: string, max: number): number {
  const { kind, text } = tokens.peek();
  const count = Number(text);
  if (kind !== 'number' || !Number.isInteger(count) || count < 1 || count > max) {
    throw tokens.expected(what, `Write a whole number from 1 to ${max}.`);
  }
  tokens.take();
  return count;
}

function parseLiteral(tokens: TokenCursor): Literal {
  const { kind, text, at } = tokens.peek();
  const item = () => tokens.nested(() => parseLiteral(tokens));
  if (tokens.accept('[')) return { kind: 'list', items: tokens.list(']', item), at };
  if (tokens.accept('{')) {
    const pairs = tokens.list('}', (): [Literal, Literal] => {
      const key = item();
      tokens.expect(':', 'Write the default of a map like this: { "a": 1, "b": 2 }');
      return [key, item()];
    });
    return { kind: 'pairs', pairs, at };
  }
  if (kind === 'sign' || kind === 'end') throw tokens.expected('a value', 'For example: 3, "text", true or [1, 2]');
  tokens.take();
  return { kind, text, at };
}

function parseEnum(tokens: TokenCursor): EnumSyntax {
  const advice = 'List the values, which travel as they are spelt: enum state { idle, armed, "on hold" }';
  const name = parseNewName(tokens, 'enum');
  tokens.expect('{', advice);
  const comments = tokens.takeComments();
  const members: EnumSyntax['members'] = [];
  while (!tokens.accept('}')) {
    const { kind, text, at } = tokens.peek();
    if (kind === 'sign' || kind === 'end') throw tokens.expected('a value or "}"', advice);
    tokens.take();
    if (!tokens.accept(',')) tokens.accept(';');
    members.push({ value: kind === 'number' ? Number(text) : text, at, comments: tokens.takeComments() });
  }
  return { kind: 'enum', ...name, members, comments: comments.concat(tokens.takeComments()) };
}
