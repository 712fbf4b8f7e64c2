// Types that check a service's parameters against what its methods are really given.

import type { InputSchema } from './input.ts';
import type { RpcOptions } from './rpc-options.ts';

type Callable = (...args: never) => unknown;

/** Why a parameter's type is untrue, or `never`. Only literal types are searched: an interface may describe a class. */
type Untruth<T, Depth extends unknown[] = []> = 0 extends 1 & T
  ? never
  : T extends (...args: never) => infer Result
    ? CallbackUntruth<Result, T>
    : T extends { pipe: Callable; readableFlowing: unknown }
      ? 'A Node stream arrives as an AsyncIterable; declare that'
      : Depth['length'] extends 3
        ? never
        : T extends readonly (infer Item)[]
          ? Untruth<Item, [...Depth, 0]>
          : T extends Disposable
            ? never
            : T extends Record<string, unknown>
              ? Untruth<T[keyof T], [...Depth, 0]>
              : never;

type CallbackUntruth<Result, Callback> = Callback extends Disposable
  ? never
  : Promise<never> extends Result
    ? never
    : (() => Promise<never>) extends () => Result
      ? never
      : 'A callback returns a promise here; declare it so, and await it';

type MethodName<Service> = {
  [Name in keyof Service]-?: NonNullable<Service[Name]> extends Callable ? Name : never;
}[keyof Service] &
  string;

type ArgumentsOf<Method> = NonNullable<Method> extends (...args: infer Args) => unknown ? Args : never;

type Truthful<Service> = {
  [Name in keyof Service]: [Untruth<ArgumentsOf<Service[Name]>[number]>] extends [never]
    ? unknown
    : Untruth<ArgumentsOf<Service[Name]>[number]>;
};

/** `t.any()` takes on the type of what it describes, which TypeScript cannot infer for it here. */
type AnyType = InputSchema & { readonly kind: 'any' };

type Schemas<Args> = { readonly [Place in keyof Args]: InputSchema<Args[Place]> | AnyType };

/** The options of `rpc`, as {@link checked} takes them. */
export interface CheckedOptions<Service> extends Omit<RpcOptions, 'expose' | 'methods' | 'input'> {
  /** As for `rpc`. Its methods' callbacks must be declared to return promises or nothing. */
  expose: Service & NoInfer<Truthful<Service>>;
  /** As for `rpc`. Each must be a method of `expose`. */
  methods?: readonly NoInfer<MethodName<Service>>[];
  /** As for `rpc`. Each schema must give what its parameter takes. */
  input?: NoInfer<{ readonly [Name in MethodName<Service>]?: Schemas<ArgumentsOf<Service[Name]>> }>;
}

/**
 * Has TypeScript check the options of `rpc` against the service: the names in `methods`, the schemas in `input`, and that
 * no method expects a callback to answer at once. It returns the options as they are.
 *
 * @example
 * ```ts
 * rpc(channel, checked({ expose: game, methods: ['move'], input: { move: [t.int(), t.int()] } }));
 * ```
 */
export function checked<Service extends object>(options: CheckedOptions<Service>): RpcOptions {
  return options as RpcOptions;
}
