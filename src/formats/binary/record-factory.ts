import { defineOwn, type Fields } from '../../values/properties.ts';
import { type Generator, type MakeRecord, usesBeforeLiteral } from './generate.ts';

/** Makes plain objects with one list of keys: key by key at first, and then with a generated object literal. */
export class RecordFactory {
  private literal: MakeRecord | undefined = undefined;
  private usesLeft: number;
  /** Whether plain assignment makes each key an own property. */
  private readonly isAssignable: boolean;

  constructor(private readonly keys: readonly string[]) {
    this.usesLeft = usesBeforeLiteral(keys.length);
    this.isAssignable = !keys.some((key) => Object.hasOwn(Object.prototype, key));
  }

  make(values: unknown[], generator: Generator): Fields {
    // As arguments, the values cost code that is not optimized yet a third of what an array's elements do.
    if (this.literal !== undefined) return this.literal.apply(undefined, values);
    if (--this.usesLeft === 0) {
      this.literal = generator.literal(this.keys);
      this.usesLeft = usesBeforeLiteral(this.keys.length);
    }
    return this.fill({}, values);
  }

  /** For a record that had to exist before its values, because one of them refers to it. */
  fill(record: Fields, values: readonly unknown[]): Fields {
    const { keys } = this;
    if (this.isAssignable) for (let i = 0; i < keys.length; i++) record[keys[i]] = values[i];
    else for (let i = 0; i < keys.length; i++) defineOwn(record, keys[i], values[i]);
    return record;
  }
}
