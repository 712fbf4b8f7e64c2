import { quote } from '../../protocol/errors.ts';
import type { Type } from './model.ts';
import type { Scalar, TypedArrayName } from './scalars.ts';
import { didYouMean, mistake } from './source.ts';
import type { Literal } from './syntax.ts';

const ADVICE: Record<Scalar, string> = {
  bool: 'Write true or false.',
  integer: 'Write a whole number between -(2^53 - 1) and 2^53 - 1, or use the type float or bigint.',
  float: 'Write a number, NaN, Infinity or -Infinity.',
  bigint: 'Write a whole number in digits.',
  string: 'Write the text in quotes.',
  time: 'Write a date, or a time with its zone, in quotes: "2030-01-31" or "2030-01-31T12:00:00Z"',
  bytes: 'Write a list of numbers: [0, 255]',
  void: 'Write a number, a string, true, false or null. For anything else, give the field a type.',
};

const WHOLE_NUMBER = /^(?:[-+]?\d+|0x[\da-f]+)$/i;
const TIME = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?(?:Z|[-+]\d\d:\d\d))?$/;

/** The value that a literal means as the default of a field of this type. */
export function defaultValue(literal: Literal, type: Type): unknown {
  if (literal.kind === 'value' && !('of' in type) && type.kind !== 'enum') return literal.value;
  switch (type.kind) {
    case 'optional':
      return defaultValue(literal, type.of);
    case 'nullable':
      return isNull(literal) ? null : defaultValue(literal, type.of);
    case 'array':
      return itemsOf(literal, type.length).map((item) => defaultValue(item, type.of));
    case 'set':
      return new Set(distinctValues(itemsOf(literal), type.of));
    case 'map': {
      if (literal.kind !== 'pairs') throw misfit(literal, 'Write keys and values in braces: { "a": 1, "b": 2 }');
      const keys = literal.pairs.map(([key]) => key);
      return new Map(distinctValues(keys, type.key).map((key, i) => [key, defaultValue(literal.pairs[i][1], type.of)]));
    }
    case 'bytes':
      return typedArrayValue(itemsOf(literal), 'Uint8Array');
    case 'typedArray':
      return typedArrayValue(itemsOf(literal, type.length), type.name);
    case 'record':
      throw misfit(literal, `A record takes no default. Give defaults to the fields of ${quote(type.name)}.`);
    case 'union':
    case 'child':
    case 'xml':
      throw misfit(literal, 'Remove it.');
    case 'enum': {
      if (literal.kind === 'value' && type.values.has(literal.value as string)) return literal.value;
      const text = 'text' in literal ? literal.text : '';
      const value = literal.kind === 'number' ? Number(text) : text;
      if ('text' in literal && type.values.has(value)) return value;
      throw misfit(literal, didYouMean(text, [...type.values].map(String), `Use a value of enum ${quote(type.name)}.`));
    }
    default: {
      const value = 'text' in literal ? scalarValue(literal.kind, literal.text, type.kind) : undefined;
      if (value === undefined && !(type.kind === 'void' && isNull(literal))) throw misfit(literal, ADVICE[type.kind]);
      return value ?? null;
    }
  }
}

/** `undefined` if the text is no value of that type. */
function scalarValue(kind: Literal['kind'], text: string, type: Scalar): unknown {
  if (kind === 'string') {
    if (type === 'time') return timeValue(text);
    return type === 'string' || type === 'void' ? text : undefined;
  }
  if (text === 'true' || text === 'false') return type === 'bool' || type === 'void' ? text === 'true' : undefined;
  if (type === 'bigint') return WHOLE_NUMBER.test(text) ? BigInt(text) : undefined;
  const number = Number(text);
  if (type === 'integer') return Number.isSafeInteger(number) ? number + 0 : undefined;
  if (type !== 'float' && type !== 'void') return undefined;
  return Number.isFinite(number) || String(number) === text ? number : undefined;
}

/** A time without a zone is refused: its meaning would depend on the machine that compiles it. */
function timeValue(text: string): Date | undefined {
  const day = TIME.exec(text)?.[1];
  const time = new Date(text);
  // Date takes the 30th of February for a day in March.
  return day && !Number.isNaN(time.getTime()) && new Date(day).toISOString().startsWith(day) ? time : undefined;
}

function typedArrayValue(items: Literal[], name: TypedArrayName): ArrayBufferView {
  const kind = name.startsWith('Big') ? 'bigint' : name.startsWith('Float') ? 'float' : 'integer';
  const array = new globalThis[name](items.length);
  items.forEach((item, i) => {
    const given = defaultValue(item, { kind }) as number | bigint;
    const value = kind === 'bigint' ? BigInt(given) : given;
    array[i] = value;
    const fits = kind === 'float' ? Number.isFinite(array[i]) === Number.isFinite(value) : array[i] === value;
    if (!fits) throw misfit(item, `Write a number that ${name} can hold.`);
  });
  return array;
}

function distinctValues(literals: Literal[], type: Type): unknown[] {
  const values = new Set<unknown>();
  for (const literal of literals) {
    const value = defaultValue(literal, type);
    if (values.has(value)) throw mistake(literal.at, 'This value is given twice', 'Remove one of the two.');
    values.add(value);
  }
  return [...values];
}

function itemsOf(literal: Literal, length?: number): Literal[] {
  if (literal.kind !== 'list') throw misfit(literal, 'Write a list in brackets: [1, 2, 3]');
  if (length !== undefined && literal.items.length !== length) throw misfit(literal, `List exactly ${length} values.`);
  return literal.items;
}

function isNull(literal: Literal): boolean {
  return literal.kind === 'word' && literal.text === 'null';
}

function misfit(literal: Literal, advice: string): Error {
  const value = 'text' in literal ? `The default ${quote(literal.text)}` : 'This default';
  return mistake(literal.at, `${value} does not fit the type of its field`, advice);
}
