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

  make(values: readonly unknown[], generator: Generator): Fields {
    return this.literal === undefined ? this.keyByKey(values, generator) : this.literal(values);
  }

  private keyByKey(values: readonly unknown[], generator: Generator): Fields {
    const { keys } = this;
    if (--this.usesLeft === 0) {
      this.literal = generator.literal(keys);
      this.usesLeft = usesBeforeLiteral(keys.length);
    }
    const record: Fields = {};
    if (this.isAssignable) for (let i = 0; i < keys.length; i++) record[keys[i]] = values[i];
    else for (let i = 0; i < keys.length; i++) defineOwn(record, keys[i], values[i]);
    return record;
  }
}
