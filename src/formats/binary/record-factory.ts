// All the code that is generated. Nothing from data enters it but keys, and those only as string literals.
import { defineOwn, type Fields, setOwn } from '../../values/properties.ts';

/** Gives a record's next value. `original` is that field of the record that is being copied, if one is. */
export type Next<Source> = (source: Source, depth: number, original?: unknown) => unknown;

export type Make = <Source>(next: Next<Source>, source: Source, depth: number, original?: object) => Fields;

/** Compiling costs about as much as setting this many fields one by one, and so many uses more. */
const FIELDS_BEFORE_CODE = 800;
const USES_BEFORE_CODE = 30;
/** After this many uses, a shape of any size has its code. */
export const HOT_USES = USES_BEFORE_CODE + FIELDS_BEFORE_CODE / 2;

export const usesBeforeCode = (width: number): number =>
  USES_BEFORE_CODE + Math.floor(FIELDS_BEFORE_CODE / (1 + width));

function sourceFor(keys: readonly string[], isPlain: boolean, copies: boolean): string {
  const names = keys.map((key) => JSON.stringify(key));
  const values = names.map((name) => `next(source, depth${copies ? `, original[${name}]` : ''})`);
  // The brackets make V8 compile the function at once, and not parse it twice.
  const make = (result: string): string => `return (function (next, source, depth, original) { return ${result}; });`;
  // A computed `__proto__` is an own key, where a plain one would set the prototype.
  if (isPlain)
    return make(`{ ${names.map((name, i) => `${keys[i] === '__proto__' ? `[${name}]` : name}: ${values[i]}`)} }`);
  // The prototype is asked each time, since it may gain an accessor. V8 answers from its layout.
  const sets = names.map(
    (name, i) => `if (${name} in prototype) define(this, ${name}, v${i}); else this[${name}] = v${i};`,
  );
  return `const Instance = (function (${keys.map((_, i) => `v${i}`)}) { ${sets.join(' ')} });
    Instance.prototype = prototype;
    ${make(`new Instance(${values})`)}`;
}

/** Makes the functions for one codec, for as long as the host allows it. */
export class Generator {
  private made = 0;

  constructor(private allowed: boolean) {}

  maker(keys: readonly string[], prototype: object, copies: boolean): Make | undefined {
    if (!this.allowed) return undefined;
    const isPlain = prototype === Object.prototype;
    try {
      // V8 caches by source, and functions from one source share what it has learnt. A number keeps classes apart.
      const source = `'use strict'; ${isPlain ? '' : this.made++}; ${sourceFor(keys, isPlain, copies)}`;
      return new Function('prototype', 'define', source)(prototype, defineOwn);
    } catch (error) {
      // A stack overflow is temporary. Any other error means that the host forbids evaluation, and logs each attempt.
      if (!(error instanceof RangeError)) this.allowed = false;
      return undefined;
    }
  }
}

/** Makes objects with one prototype and one list of keys: key by key at first, and then with generated code. */
export class RecordFactory {
  /** Once it is there, the engine stores the fields of each object side by side, and not in a table. */
  code: Make | undefined = undefined;
  private usesLeft: number;
  /** Whether plain assignment makes each key an own property: none is inherited, and no class may gain a setter. */
  private readonly isAssignable: boolean;

  /** With `copies`, it is given the record that it copies. */
  constructor(
    private readonly keys: readonly string[],
    private readonly prototype: object | null,
    private readonly generator: Generator,
    private readonly copies = false,
  ) {
    this.usesLeft = usesBeforeCode(keys.length);
    this.isAssignable = prototype === null || (prototype === Object.prototype && !keys.some(isInherited));
  }

  make<Source>(next: Next<Source>, source: Source, depth: number, original?: object): Fields {
    return this.code === undefined
      ? this.makeSlowly(next, source, depth, original)
      : this.code(next, source, depth, original);
  }

  private makeSlowly<Source>(next: Next<Source>, source: Source, depth: number, original: object | undefined): Fields {
    const { keys, prototype, isAssignable } = this;
    if (--this.usesLeft === 0 && prototype !== null) this.code = this.generator.maker(keys, prototype, this.copies);
    const record: Fields = prototype === Object.prototype ? {} : Object.create(prototype);
    for (let i = 0; i < keys.length; i++) {
      const value = next(source, depth, original === undefined ? undefined : (original as Fields)[keys[i]]);
      if (isAssignable) record[keys[i]] = value;
      else setOwn(record, keys[i], value);
    }
    return record;
  }

  /** A record that has to exist before its values, because one of them refers to it. */
  blank(): Fields {
    return this.make(nothing, undefined, 0, NO_FIELDS);
  }

  /** Gives what `blank` made the values of another record. All its keys are its own by then, so no setter can run. */
  refill(blank: Fields, record: Fields): Fields {
    const { keys } = this;
    for (let i = 0; i < keys.length; i++) blank[keys[i]] = record[keys[i]];
    return blank;
  }
}

const NO_FIELDS = {};
const nothing = (): undefined => undefined;
const isInherited = (key: string): boolean => Object.hasOwn(Object.prototype, key);
