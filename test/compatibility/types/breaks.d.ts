// Compares a released type with today's, member by member. The result is a union of sentences, one for each change that
// can stop a program from compiling. Assignability alone would miss a lost option and a method's changed parameter.

/** What a program does with a type: reads values that we make, passes values of its own, or both. */
type Use = 'reads' | 'passes' | 'both';

type Fits<A, B> = [A] extends [B] ? true : false;
type IsSame<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type Unless<Holds, Sentence> = Holds extends true ? never : Sentence;
type Either<First, Second> = [First] extends [never] ? Second : First;

type Callable = (...args: never) => unknown;
type Constructor = abstract new (...args: never) => unknown;
type RequiredKeys<T> = { [Key in keyof T]-?: Partial<Pick<T, Key>> extends Pick<T, Key> ? never : Key }[keyof T];
type IsReadonly<T, Key extends keyof T> = IsSame<Pick<T, Key>, Readonly<Pick<T, Key>>>;
type Named<Path extends string, Key> = `${Path}.${Key extends string ? Key : '[symbol]'}`;

/** A change is reported at the deepest place that has it. Depth is bounded, because some types refer to themselves. */
export type Breaks<Old, New, Path extends string, U extends Use, Depth extends 0[] = []> =
  IsSame<Old, New> extends true
    ? never
    : Either<
        Depth['length'] extends 6
          ? never
          : InVariants<Extract<Old, object>, Extract<New, object>, Path, U, [...Depth, 0]>,
        | (U extends 'passes' ? never : Unless<Fits<New, Old>, `${Path} is wider`>)
        | (U extends 'reads' ? never : Unless<Fits<Old, New>, `${Path} is narrower`>)
      >;

type IsUnion<T, Whole = T> = T extends unknown ? ([Whole] extends [T] ? false : true) : never;
type Accepting<Old, New> = New extends unknown ? (Old extends New ? New : never) : never;

/** Each object of a union is compared with the one of today's that accepts it. */
type InVariants<Old, New, Path extends string, U extends Use, Depth extends 0[]> = Old extends unknown
  ? (IsUnion<New> extends false ? New : Accepting<Old, New>) extends infer Match
    ? [IsUnion<Match>, IsSame<Old, Match>, Fits<Match, never>] extends [false, false, false]
      ? Inside<Old, Match, Path, U, Depth>
      : never
    : never
  : never;

type Inside<Old, New, Path extends string, U extends Use, Depth extends 0[]> = [Old, New] extends [
  Promise<infer OldValue>,
  Promise<infer NewValue>,
]
  ? Breaks<OldValue, NewValue, Path, U, Depth>
  : [Old, New] extends [readonly (infer OldItem)[], readonly (infer NewItem)[]]
    ? Breaks<OldItem, NewItem, `${Path}[]`, U, Depth>
    : [Old, New] extends [Callable, Callable]
      ? InFunction<Extract<Old, Callable>, Extract<New, Callable>, Path, U, Depth>
      : [Old, New] extends [Constructor, Constructor]
        ? InParameters<
            ConstructorParameters<Old & Constructor>,
            ConstructorParameters<New & Constructor>,
            Path,
            U,
            Depth
          >
        : InMembers<Old, New, Path, U extends 'reads' ? U : 'both', Depth>;

type InFunction<Old extends Callable, New extends Callable, Path extends string, U extends Use, Depth extends 0[]> = [
  Old,
  New,
] extends [(...args: infer OldArgs) => infer OldResult, (...args: infer NewArgs) => infer NewResult]
  ? InParameters<OldArgs, NewArgs, Path, U, Depth> | Breaks<OldResult, NewResult, `${Path}()`, U, Depth>
  : never;

/** A program passes the arguments of a function that it reads, and reads those of a function that it passes. */
type OfArguments = { reads: 'passes'; passes: 'reads'; both: 'both' };

type InParameters<Old extends unknown[], New extends unknown[], Path extends string, U extends Use, Depth extends 0[]> =
  | (U extends 'passes'
      ? never
      : Unless<Fits<Old['length'], New['length']>, `${Path} takes another number of arguments`>)
  | {
      [Key in keyof Old & `${number}`]: Key extends `${infer Index extends number}`
        ? Breaks<Old[Key], New[Index], `${Path}(${Key})`, OfArguments[U], Depth>
        : never;
    }[keyof Old & `${number}`];

type InMembers<Old, New, Path extends string, U extends Use, Depth extends 0[]> =
  | `${Named<Path, Exclude<keyof Old, keyof New>>} is gone`
  | (U extends 'reads' ? never : `${Named<Path, Exclude<RequiredKeys<New>, RequiredKeys<Old>>>} is newly required`)
  | {
      [Key in keyof Old & keyof New]-?:
        | Breaks<Old[Key], New[Key], Named<Path, Key>, U, Depth>
        | ([IsReadonly<Old, Key>, IsReadonly<New, Key>] extends [false, true]
            ? `${Named<Path, Key>} is newly readonly`
            : never);
    }[keyof Old & keyof New];
