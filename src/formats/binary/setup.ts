import type { ClassLabel } from '../../../protocol/layout.ts';
import type { GraphOptions, InstanceShape, Loader, Plan, Reading, Strategy } from '../../values/classes.ts';
import type { Saver, Writing } from '../../values/saver.ts';
import type { Symbols } from '../../values/symbols.ts';
import type { DictionaryMakers } from './dictionaries.ts';
import type { Generator } from './record-factory.ts';

/** The part that knows about classes. values/classes.ts has the words. */
export interface Classes {
  readonly symbols: Symbols;
  /** Undefined if objects with this prototype cannot be written. `sample` is one of them. */
  strategyOf(prototype: object | null, cloning: boolean, sample: object): Strategy | undefined;
  saver(writing: Writing): Saver;
  /** `known` is given by `clone`, whose classes are not looked up by name. */
  bind(label: ClassLabel, keys: readonly string[] | undefined, known?: { plan?: Plan }): InstanceShape;
  loader(reading: Reading): Loader;
}

/** What stays the same for all the messages of a codec. */
export interface Setup {
  readonly classes: Classes;
  readonly options: GraphOptions;
  readonly generator: Generator;
  readonly dictionaries: DictionaryMakers;
}
