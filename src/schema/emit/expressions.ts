// A field in TypeScript: its static type, its first value, and its `t` type.

import { type Field, nearestBinding, type Type } from '../model.ts';
import type { TypedArrayName } from '../scalars.ts';
import type { Imports } from './imports.ts';
import { stringLiteral } from './text.ts';

const PRIMITIVES = {
  bool: { type: 'boolean', zero: 'false', builder: 'bool' },
  integer: { type: 'number', zero: '0', builder: 'int' },
  float: { type: 'number', zero: '0', builder: 'float' },
  bigint: { type: 'bigint', zero: '0n', builder: 'bigint' },
  string: { type: 'string', zero: "''", builder: 'string' },
  void: { type: 'unknown', zero: 'undefined', builder: 'any' },
};

/** Up to this length, a fixed-length array of primitives is written out. */
const SHORT_ARRAY = 8;

export function staticType(type: Type, imports: Imports): string {
  switch (type.kind) {
    case 'time':
      return imports.global('Date');
    case 'bytes':
      return imports.global('Uint8Array');
    case 'typedArray':
      return imports.global(type.name);
    case 'array': {
      const element = staticType(type.of, imports);
      const { of } = type;
      const isUnion = of.kind === 'optional' || of.kind === 'nullable' || (of.kind === 'union' && !of.alias);
      return isUnion ? `(${element})[]` : `${element}[]`;
    }
    case 'set':
      return `${imports.global('Set')}<${staticType(type.of, imports)}>`;
    case 'map':
      return `${imports.global('Map')}<${staticType(type.key, imports)}, ${staticType(type.of, imports)}>`;
    case 'optional':
      return `${staticType(type.of, imports)} | undefined`;
    case 'nullable':
      return `${staticType(type.of, imports)} | null`;
    case 'union':
      return type.alias ?? optionTypes(type.options, imports).join(' | ');
    case 'child':
      return `${imports.xmlType('XmlChild')}<${stringLiteral(type.name)}, ${staticType(type.of, imports)}>`;
    case 'xml':
      return imports.xmlType(type.name);
    case 'record':
    case 'enum':
      return imports.of(type);
    default:
      return PRIMITIVES[type.kind].type;
  }
}

export function optionTypes(options: Type[], imports: Imports): string[] {
  return options.length === 0 ? ['never'] : [...new Set(options.map((option) => staticType(option, imports)))];
}

/** An expression that makes the field's default anew. */
export function firstValue({ type, initial }: Field, imports: Imports): string {
  return initial === undefined ? zeroValue(type, imports) : literal(initial, imports);
}

export function zeroValue(type: Type, imports: Imports): string {
  switch (type.kind) {
    case 'time':
      return `new ${imports.global('Date')}(0)`;
    case 'bytes':
      return `new ${imports.global('Uint8Array')}(0)`;
    case 'typedArray':
      return `new ${imports.global(type.name)}(${type.length ?? 0})`;
    case 'array': {
      if (type.length === undefined) return '[]';
      const element = zeroValue(type.of, imports);
      if (type.length <= SHORT_ARRAY && !makesObject(element))
        return `[${Array(type.length).fill(element).join(', ')}]`;
      return `${imports.global('Array')}.from({ length: ${type.length} }, () => ${element})`;
    }
    case 'set':
      return `new ${imports.global('Set')}()`;
    case 'map':
      return `new ${imports.global('Map')}()`;
    case 'union':
      return zeroValue(type.options[0], imports);
    // These have no zero value, so a field of one is optional.
    case 'child':
    case 'xml':
    case 'optional':
      return 'undefined';
    case 'nullable':
      return 'null';
    case 'record':
      return nearestBinding(type) ? `${imports.of(type, type.exports.zero)}()` : `new ${imports.of(type)}()`;
    case 'enum':
      return literal(type.members[0].value, imports);
    default:
      return PRIMITIVES[type.kind].zero;
  }
}

/** Every expression written here for an object is a list or a call. */
function makesObject(expression: string): boolean {
  return expression.endsWith(']') || expression.endsWith(')');
}

export function literal(value: unknown, imports: Imports): string {
  const listOf = (items: Iterable<unknown>) => `[${Array.from(items, (item) => literal(item, imports)).join(', ')}]`;
  if (typeof value === 'string') return stringLiteral(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'number' && !Number.isFinite(value)) {
    const name = Number.isNaN(value) ? 'NaN' : value > 0 ? 'POSITIVE_INFINITY' : 'NEGATIVE_INFINITY';
    return `${imports.global('Number')}.${name}`;
  }
  if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value);
  if (Array.isArray(value)) return listOf(value);
  if (value instanceof Date) return `new ${imports.global('Date')}('${value.toISOString()}')`;
  const name = value.constructor.name as 'Set' | 'Map' | TypedArrayName;
  return `new ${imports.global(name)}(${listOf(value as Iterable<unknown>)})`;
}

/** The field's entry in a definition. Data that lacks the field takes the same default as a new instance. */
export function fieldType(field: Field, imports: Imports): string {
  const value = firstValue(field, imports);
  const options = field.unit === undefined ? [] : [`unit: ${stringLiteral(field.unit)}`];
  if (field.type.kind !== 'optional' || field.initial !== undefined) {
    // TypeScript would take the members of an enum in a list for any strings or numbers.
    const result =
      value !== '[]' && makesObject(value) && listsEnum(field.type) ? `: ${staticType(field.type, imports)}` : '';
    options.push(
      makesObject(value) || value === 'undefined' ? `default: ()${result} => ${value}` : `default: ${value}`,
    );
  }
  return runtimeType(field.type, imports, options);
}

function listsEnum(type: Type): boolean {
  const holdsEnum = (part: Type): boolean => part.kind === 'enum' || ('of' in part && holdsEnum(part.of));
  return type.kind === 'array' && holdsEnum(type.of);
}

function runtimeType(type: Type, imports: Imports, options: string[] = []): string {
  const call = (builder: string, ...parts: string[]) => {
    const all = 'length' in type && type.length !== undefined ? [`length: ${type.length}`, ...options] : options;
    if (all.length > 0) parts.push(`{ ${all.join(', ')} }`);
    return `${imports.library('t')}.${builder}(${parts.join(', ')})`;
  };
  switch (type.kind) {
    case 'time':
      return call('date');
    case 'bytes':
      return call('bytes');
    case 'typedArray':
      return call('typedArray', imports.global(type.name));
    case 'map':
      return call('map', runtimeType(type.key, imports), runtimeType(type.of, imports));
    case 'union':
    case 'child':
    case 'xml':
      if (type.kind === 'union' && !type.alias) {
        return call('union', ...type.options.map((option) => runtimeType(option, imports)));
      }
      // The format checks these as it writes a document.
      return call(`any<${staticType(type, imports)}>`);
    case 'record':
      return call('instance', `() => ${imports.of(type)}`);
    case 'enum':
      return call('enum', imports.of(type, type.exports.values));
    default:
      return 'of' in type ? call(type.kind, runtimeType(type.of, imports)) : call(PRIMITIVES[type.kind].builder);
  }
}
