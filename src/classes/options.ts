// The static types of what `defineClass` takes.
import type { Type } from './type.ts';

/** A class, even an abstract one or one with a private constructor. */
export type ClassOf<T> = (abstract new (...args: never) => T) | { readonly prototype: T };

/**
 * Those of the keys that name a `private` or `protected` member. `keyof` leaves such members out, but unlike a missing
 * one they keep the class from passing for a type in which they are public and optional.
 */
type HiddenKey<T, Key extends string> = Key extends keyof T
  ? never
  : [T] extends [object & { [K in Key]?: unknown }]
    ? never
    : Key;

/** The members of a class, with the hidden ones among the keys. */
type Members<T, Key extends string> = T & { [K in HiddenKey<T, Key>]: (T & Record<string, unknown>)[K] };

/** `State` is `never` where there is no `save`, and also until the compiler has looked at it. */
type IfSaved<State, Then, Else> = [State] extends [never] ? Else : Then;

/** The state that hooks see: what `save` gives, and the members that the definitions of base classes add. */
type WholeState<T, State, Field extends string> = IfSaved<
  State,
  State & Omit<Members<T, Field>, keyof State>,
  Members<T, Field>
>;

export type StateKey<T, State, Field extends string> = keyof WholeState<T, State, Field>;

/** Lets the compiler infer which keys were written. */
export type Keys<Key extends PropertyKey> = { readonly [K in Key]?: unknown };

type Only<Key extends string, Holder> = { readonly [K in Exclude<Key, keyof Holder>]?: 'there is no such member' };

/** Every object literal has a `toString`, which must not be taken for an entry. */
type EntryKey<Holder> = Exclude<keyof Holder, keyof typeof Object.prototype>;

type FieldTypes<Holder, Key extends string> = Only<Key, Holder> & {
  readonly [K in EntryKey<Holder>]?: Type<Holder[K]> | { readonly kind: 'any' };
};

/** Refuses nothing. It tells `t.any()`, `t.bytes()` and `t.array()` which member they describe. */
type Hints<T> = { readonly [K in keyof T]?: Type<T[K]> | object };

type Makers<T, Holder, Key extends string> = Only<Key, Holder> & {
  readonly [K in EntryKey<Holder>]?: (instance: T) => Holder[K];
};

/**
 * One step from the state of a version to that of the next. Nothing describes the old state any more, so its members
 * are `never`, which can be passed anywhere; annotate the parameter to work with them.
 */
type Migration = ((old: Record<string, never>) => object) | CallableFunction;

/** `State` is what `save` gives. The rest are the keys in `fields`, `createFrom`, `transient` and the options. */
export interface ClassOptions<
  T,
  State = never,
  Field extends string = never,
  Needed extends StateKey<T, State, Field> = StateKey<T, State, Field>,
  Transient extends string = never,
  Option = never,
> {
  /** The class's identity in data. */
  name: string;
  /** Earlier names, or the names of classes that this one replaces. */
  aliases?: readonly string[];
  /** This class's own version. Default 1. */
  version?: number;
  /** Under each earlier version, the step to the next. */
  migrate?: Readonly<Record<number, Migration>>;
  /** Which fields are written. They are checked on both ends. */
  fields?: Keys<Field> &
    NoInfer<
      Hints<T> &
        IfSaved<
          State,
          FieldTypes<Members<State, Field>, Field>,
          'save' extends Option ? object : FieldTypes<Members<T, Field>, Field>
        >
    >;
  /** Members that are never written, each with a function that makes it anew. */
  transient?: Keys<Transient> & NoInfer<Makers<T, Members<T, Transient>, Transient>>;
  /** The state to write. Default: `fields`, else the own enumerable fields. */
  save?: (instance: T) => State | NoInfer<IfSaved<State, never, object>>;
  /** The fields that `create` needs. Default: all. */
  createFrom?: readonly Needed[];
  /** Makes the instance. Default: from the prototype, with no constructor call. */
  create?: (state: NoInfer<Pick<WholeState<T, State, Field>, Needed>>) => NoInfer<T>;
  /** Completes the instance. Default: sets each field that `create` was not given. */
  load?: (instance: T, state: NoInfer<WholeState<T, State, Field>>) => void;
}
