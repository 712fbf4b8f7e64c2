import type { ClassLabel } from '../../protocol/layout.ts';
import type { Reading, Strategy } from '../values/classes.ts';
import type { Writing } from '../values/saver.ts';
import type { Symbols } from '../values/symbols.ts';
import { ClassSaver } from './class-saver.ts';
import type { ClassDefinition } from './definition.ts';
import { BoundShape, ClassLoader } from './loader.ts';
import type { ClassPlan } from './plan.ts';
import { ClassRegistry } from './registry.ts';
import { standardTypes } from './standard.ts';
import type { Checking } from './type.ts';

/** A codec's definitions, as the part that the binary format is given. */
export class DefinedClasses {
  private made: ClassRegistry | undefined;

  /** The registry is made on first use, which spares a program that has only plain data. */
  constructor(private readonly make: () => ClassRegistry) {}

  static standard(keepsUnknown: boolean, copy: (value: unknown) => unknown): DefinedClasses {
    return new DefinedClasses(() => new ClassRegistry(standardTypes(), keepsUnknown, copy));
  }

  get registry(): ClassRegistry {
    this.made ??= this.make();
    return this.made;
  }

  get symbols(): Symbols {
    return this.registry.symbols;
  }

  /** It throws at once if a definition is refused. */
  with(definitions: readonly ClassDefinition[]): DefinedClasses {
    if (definitions.length === 0) return this;
    const registry = this.registry.with(definitions);
    return new DefinedClasses(() => registry);
  }

  /** For checking a message as a whole, whose objects may be shared. */
  readonly checking = (): Checking => ({ ...this.registry.checking(true), allowUnknown: false });

  strategyOf(prototype: object | null, cloning: boolean, sample: object): Strategy<ClassPlan> | undefined {
    return this.registry.strategyOf(prototype, cloning, sample);
  }

  saver(writing: Writing): ClassSaver {
    return new ClassSaver(this.registry, writing);
  }

  bind(label: ClassLabel, keys: readonly string[] | undefined, known?: { plan?: ClassPlan }): BoundShape {
    return new BoundShape(this.registry, label, keys, known);
  }

  loader(reading: Reading): ClassLoader {
    return new ClassLoader(this.registry, reading);
  }
}
