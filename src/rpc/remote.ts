type Callable = (...args: never) => unknown;

/** The names that the proxy keeps to itself, so that it can be awaited and logged, and one that is never exposed. */
type Reserved = 'then' | 'toJSON' | 'constructor';

type IsAny<T> = 0 extends 1 & T ? true : false;
type IsSame<A, B> = IsAny<A> extends true ? false : [A, B] extends [B, A] ? true : false;

type Answer<Result> =
  IsAny<Result> extends true
    ? Promise<Result>
    : [Result] extends [never]
      ? Promise<never>
      : [Result] extends [AsyncIterable<infer Item>]
        ? AsyncIterable<Item>
        : Promise<Result>;

/** A method that already has the right type is left as it is, which keeps its overloads and type parameters. */
type RemoteMethod<Method> =
  IsAny<Method> extends true
    ? Method
    : Method extends (...args: infer Args) => infer Result
      ? IsSame<Result, Answer<Awaited<Result>>> extends true
        ? Method
        : (...args: Args) => Answer<Awaited<Result>>
      : never;

type RemoteMethods<Api> = {
  readonly [Name in keyof Api as Name extends Reserved | symbol
    ? never
    : NonNullable<Api[Name]> extends Callable
      ? Name
      : never]-?: RemoteMethod<Api[Name]>;
};

/** An exposed object as the other end sees it: only its methods, each giving a promise or, if it streams, an async iterable. */
export type Remote<Api> = IsAny<Api> extends true ? Api : RemoteMethods<Api>;

const LABEL = '[cablegram rpc]';

/** An object on which every name is a method. */
export function remoteProxy<Api>(call: (method: string, args: unknown[]) => unknown): Remote<Api> {
  const methods = new Map<string | symbol, unknown>([
    ['toJSON', () => LABEL],
    [Symbol.toPrimitive, () => LABEL],
  ]);
  return new Proxy({} as Remote<Api> & object, {
    get(_, name) {
      const known = methods.get(name);
      if (known !== undefined || typeof name === 'symbol' || name === 'then') return known;
      const method = (...args: unknown[]): unknown => call(name, args);
      methods.set(name, method);
      return method;
    },
  });
}
