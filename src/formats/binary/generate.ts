// All the code that is generated. Nothing from data enters it but keys, and those only as string literals.
import type { Layout } from '../../../protocol/layout.ts';
import { Short, Tag } from '../../../protocol/tags.ts';
import type { FieldRules } from '../../classes/field-rule.ts';
import type { ClassPlan } from '../../classes/plan.ts';
import { defineOwn } from '../../values/properties.ts';
import { Group, UNSEEN } from './identity.ts';

// The first argument of each is the writer, copier or reader whose methods the generated code calls.
export type WriteFields = (writer: object, record: object, at: number, depth: number) => number;
export type MakeRecord = (...values: unknown[]) => Record<string, unknown>;
export type CopyRecord = (copier: object, record: object, depth: number) => object;
export type ReadRecord = (reader: object, depth: number) => object;

/** What a writer is generated from. */
interface Shape {
  readonly layout: Layout;
  readonly plan: ClassPlan | undefined;
  readonly rules: FieldRules | undefined;
}

/** The code for a class, and for the first few shapes of a codec, is generated after so many uses. */
export const HOT_USES = 100;
const FIRST_FUNCTIONS = 12;
/**
 * The general loops are optimized long before a shape's own code is, and are faster until then. So in a program with
 * many shapes, and for a wide shape, code pays only after far more uses.
 */
const VERY_HOT_USES = 10_000;

export const NARROW_KEYS = 8;

/** A bare object literal is small and beats adding keys one by one even before it is optimized, so it pays much sooner. */
export const usesBeforeLiteral = (width: number): number => 30 + Math.ceil((8 * HOT_USES) / (1 + width));

/** So that input full of shapes cannot buy much compiling with few bytes. */
const PER_MESSAGE = 128;

const literal = (key: string): string => JSON.stringify(key);

/** A computed `__proto__` is an own key; a plain one would set the prototype. */
const objectLiteral = (keys: readonly string[], values: readonly string[]): string =>
  `{ ${keys.map((key, i) => `${key === '__proto__' ? `[${literal(key)}]` : literal(key)}: ${values[i]}`).join(', ')} }`;

const namesFor = (keys: readonly string[]): string[] => keys.map((_, i) => `v${i}`);

const readFields = (keys: readonly string[]): string[] =>
  keys.map((key, i) => `const v${i} = record[${literal(key)}];`);

function writerSource(keys: readonly string[], rules: FieldRules | undefined): string {
  const checks = (rules ?? []).map((rule, i) =>
    rule ? `if (!(${rule.shortcut(`v${i}`)})) rules[${i}].enforce(record, v${i});` : '',
  );
  const writes = keys.map(
    (_, i) => `
      if (typeof v${i} === 'number') at = writer.number(v${i}, at);
      else if (typeof v${i} === 'string') at = writer.string(v${i}, at);
      else if (v${i} === null) writer.bytes[at++] = ${Tag.Null};
      else if (typeof v${i} === 'boolean') writer.bytes[at++] = v${i} ? ${Tag.True} : ${Tag.False};
      else writer.room(at = writer.value(v${i}, at, depth));`,
  );
  return `function writeFields(writer, record, at, depth) {
    ${[...readFields(keys), ...checks, ...writes].join('')}
    if (writer.mayGiveUp(at, depth)) writer.keepValues(record, shape.layout.keys, [${namesFor(keys)}]);
    return at;
  }`;
}

/** Asking for the first key tells V8 the object's layout, and with it the prototype. */
const unlessPrototypeMatches = (keys: readonly string[], otherwise: string): string =>
  `if (!(${literal(keys[0])} in record) || Object.getPrototypeOf(record) !== prototype) return ${otherwise};`;

/** `for in` gives the keys without making an array. Inherited ones come last, so if the last is the record's own, all are. */
const unlessKeysMatch = (keys: readonly string[], otherwise: string): string => `
  let count = 0;
  for (const key in record) if (count === ${keys.length} || key !== keys[count++]) { count = 0; break; }
  if (count !== ${keys.length} || ${literal(keys[keys.length - 1])} in prototype) return ${otherwise};`;

/** Writes any object other than an array, given a guess that it has the shape of `sample`. */
function guesserSource({ layout, plan }: Shape, sample: object): string {
  const { of, keys = [] } = layout;
  // The guesses outlive a message, so one for a class with no definition would keep that class alive.
  if (keys.length === 0 || (plan ? !plan.isOwnState || plan.levels.length === 0 : of !== 'object')) {
    return 'undefined';
  }
  const hasOwnKeys = !plan || plan.types.size + plan.transients.size === 0;
  if (!hasOwnKeys && plan.keysOf(sample) !== keys) return 'undefined';
  const compareKeys = unlessKeysMatch(keys, 'writer.keyed(record, of, Object.keys(record), shape.plan, at, depth)');
  return `((of, keys, prototype) => function writeGuessed(writer, record, at, depth) {
    ${unlessPrototypeMatches(keys, 'writer.object(record, at, depth)')}
    const number = writer.meet(record, ${Group.Records}, depth);
    if (number !== ${UNSEEN}) return writer.again(number, at, depth);
    ${plan?.create ? 'writer.created.push(record);' : ''}
    ${hasOwnKeys ? compareKeys : ''}
    if (writer.mayHaveSymbols(record, ${keys.length})) return writer.keyed(record, of, keys, shape.plan, at, depth);
    const next = writer.guessedHead(shape, at, depth);
    return next === at ? writer.record(record, of, keys, shape.plan, at, depth) : writeFields(writer, record, next, depth + 1);
  })(shape.layout.of, shape.layout.keys, shape.plan?.prototype ?? Object.prototype)`;
}

const readInto = (variable: string): string => `
  tag = bytes[reader.at];
  let ${variable};
  if (tag < ${Short.Integers}) { ${variable} = tag; reader.at++; }
  else if (tag === ${Tag.Null}) { ${variable} = null; reader.at++; }
  else ${variable} = reader.value(depth);`;

/**
 * With `linked`, the record exists before its fields are read, because they may refer to it. Otherwise it is made in
 * one step from finished values.
 */
function readerSource(keys: readonly string[], plan: ClassPlan | undefined, linked: boolean): string {
  const names = namesFor(keys);
  const values = linked ? keys.map(() => 'null') : names;
  let prelude = '';
  let make = objectLiteral(keys, values);
  if (plan) {
    // Asked each time, since an accessor may be added later. V8 answers from the prototype's layout.
    const sets = keys.map(
      (key, i) =>
        `if (${literal(key)} in prototype) defineOwn(this, ${literal(key)}, v${i}); else this[${literal(key)}] = v${i};`,
    );
    prelude = `const { prototype } = plan;
      function Instance(${names.join(', ')}) { ${sets.join(' ')} }
      Instance.prototype = prototype;`;
    make = `new Instance(${values.join(', ')})`;
  }
  const tests = (plan?.rulesFor(keys) ?? []).flatMap((rule, i) =>
    rule ? [`(${rule.shortcut(`v${i}`)} || rules[${i}].accepts(v${i}, reader.checking))`] : [],
  );
  const reads = names.map((name, i) => readInto(name) + (linked ? ` record[${literal(keys[i])}] = ${name};` : ''));
  return `${prelude}
    return function readRecord(reader, depth) {
      const bytes = reader.bytes, unsettled = reader.unsettled;
      let tag;
      ${linked ? `const record = ${make}; reader.objects.push(record);` : ''}
      ${reads.join('')}
      ${linked ? '' : `const record = ${make};`}
      ${tests.length ? `if (reader.unsettled !== unsettled || !(${tests.join(' && ')})) reader.checkLater(record, plan);` : ''}
      return record;
    }`;
}

/** The copy exists before what it holds is copied, which may refer to it. */
function copierSource(keys: readonly string[]): string {
  const names = namesFor(keys);
  const descents = names.map(
    (name, i) => `
      if (typeof ${name} !== 'string' && typeof ${name} !== 'number' && typeof ${name} !== 'boolean' && ${name} !== null) {
        copy[${literal(keys[i])}] = copier.value(${name}, depth);
      }`,
  );
  const guessed = `function copyGuessed(copier, record, depth) {
    ${unlessPrototypeMatches(keys, 'copier.object(record, depth)')}
    const known = copier.knownRecord(record, depth);
    if (known !== undefined) return known;
    ${unlessKeysMatch(keys, 'copier.record(record, depth)')}
    return copier.guessed(shape, record, depth) ?? copyRecord(copier, record, depth + 1);
  }`;
  return `const { keys } = shape, { prototype } = Object;
  function copyRecord(copier, record, depth) {
    ${readFields(keys).join('')}
    const copy = ${objectLiteral(keys, names)};
    copier.keep(copy);${descents.join('')}
    return copy;
  }
  return [copyRecord, ${guessed}];`;
}

/** Makes the functions for one codec, for as long as the host allows it. */
export class Generator {
  private left = PER_MESSAGE;
  private made = 0;

  constructor(private allowed: boolean) {}

  startMessage(): void {
    this.left = PER_MESSAGE;
  }

  /** Whether a shape of plain objects that has been used so often should have code of its own. */
  isHot(uses: number, width: number): boolean {
    return uses >= (width <= NARROW_KEYS && this.made < FIRST_FUNCTIONS ? HOT_USES : VERY_HOT_USES);
  }

  /** The writer of a shape's fields, and of objects guessed to have it. */
  writers(shape: Shape, sample: object): [WriteFields, WriteFields?] | undefined {
    const { keys = [] } = shape.layout;
    const source = (): string =>
      `${writerSource(keys, shape.rules)} return [writeFields, ${guesserSource(shape, sample)}];`;
    if (!shape.plan) this.made++;
    return this.evaluate(source, shape.rules, shape.plan, shape);
  }

  /** Without `plan`, it reads a plain object. */
  reader(keys: readonly string[], plan: ClassPlan | undefined, linked: boolean): ReadRecord | undefined {
    if (!plan) this.made++;
    return this.evaluate(() => readerSource(keys, plan, linked), plan?.rulesFor(keys), plan);
  }

  literal(keys: readonly string[]): MakeRecord | undefined {
    const names = namesFor(keys);
    // The brackets make V8 compile the function at once, and not parse it twice.
    return this.evaluate(() => `return (function (${names}) { return ${objectLiteral(keys, names)}; });`, undefined);
  }

  /** The copier of a shape's fields, and of objects guessed to have it. */
  copiers(shape: { readonly keys: readonly string[] }): [CopyRecord, CopyRecord] | undefined {
    this.made++;
    return this.evaluate(() => copierSource(shape.keys), undefined, undefined, shape);
  }

  private evaluate<F>(
    source: () => string,
    rules: FieldRules | undefined,
    plan?: ClassPlan,
    shape?: object,
  ): F | undefined {
    if (!this.allowed || this.left-- <= 0) return undefined;
    try {
      // V8 caches by source, and functions from one source share what it has learnt; a class's name keeps them apart.
      const body = `'use strict'; ${literal(plan?.name ?? '')}; ${source()}`;
      return new Function('plan', 'shape', 'rules', 'defineOwn', body)(plan, shape, rules, defineOwn);
    } catch (error) {
      // Running out of stack passes. Anything else is the host's refusal, and asking again would only log it again.
      if (!(error instanceof RangeError)) this.allowed = false;
      return undefined;
    }
  }
}
