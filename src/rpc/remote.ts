import { badOption } from '../channel/options.ts';
import { checkOptions } from '../core/options.ts';
import { Call, type Dispatch } from './call.ts';
import type { CallPromise } from './call-promise.ts';
import { intercept } from './interceptors.ts';
import { EVERY_NAME, mayKeep } from './methods.ts';
import { type CallSettings, withCallOptions } from './options.ts';
import type { CallOptions } from './types.ts';

export type { Dispatch };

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

declare const ORIGINAL: unique symbol;

/** The type of a parameter for which the caller passes back a stub, and the method gets the original. */
export type Original<T> = T & {
  /** Only carries `T`; it does not exist at run time. */
  readonly [ORIGINAL]?: T;
};

type Marked<Of> = { readonly [ORIGINAL]?: Of };
type Within<T> = T | readonly T[] | { readonly [key: string]: T };

/**
 * What the `Original`s in each `[T]` stand for, to two levels of arrays and literal types, or `unknown` if there are none.
 * TypeScript puts off a test that depends on a type parameter, and a method of a generic API could then not be called. So
 * they are boxed as soon as `Method` is known, and the test on the box is always true: it is only there to infer.
 */
type OriginalsIn<Each, Method> = Unboxed<Method extends unknown ? { each: Each } : never>;
type Unboxed<Box> = Box extends { each: [Within<Within<Marked<infer Of>>>] } | object ? Of : never;

type AsPassed<T, Method> = unknown extends OriginalsIn<[T], Method> ? T : WithStubs<T, Method>;
type WithStubs<T, Method> = T extends unknown
  ? unknown extends OriginalsIn<[T], Method>
    ? T
    : typeof ORIGINAL extends keyof T
      ? Stub<OriginalsIn<[Pick<T, typeof ORIGINAL>], Method>>
      : { [Key in keyof T]: AsPassed<T[Key], Method> }
  : never;

/** A method that already has the right type is left as it is, which keeps its overloads and type parameters. */
type RemoteMethod<Method> =
  IsAny<Method> extends true
    ? Method
    : Method extends (...args: infer Args) => infer Result
      ? unknown extends OriginalsIn<{ [Place in keyof Args]: [Args[Place]] }[number], Method>
        ? IsSame<Result, Answer<Awaited<Result>>> extends true
          ? Method
          : (...args: Args) => Answer<Awaited<Result>>
        : (...args: { [Place in keyof Args]: AsPassed<Args[Place], Method> }) => Answer<Awaited<Result>>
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

/** An object or a function that was passed with {@link byReference}. Disposing of the stub releases it. */
export type Stub<T> = (T extends Callable ? RemoteMethod<T> : Remote<T>) & Disposable;

/** Leads from a proxy to the function that makes another with more options. */
export const WITH_OPTIONS = /* @__PURE__ */ Symbol.for('cablegram.withOptions');

const LABEL = '[cablegram rpc]';

/** An object on which every name is a method. Its symbols are those of `base`. */
export function remoteProxy<Api>(call: (method: string, args: unknown[]) => unknown, base: object = {}): Remote<Api> {
  const methods = new Map<string | symbol, unknown>([
    ['toJSON', () => LABEL],
    [Symbol.toPrimitive, () => LABEL],
  ]);
  return new Proxy(Object.defineProperty(base, EVERY_NAME, { value: true }) as Remote<Api> & object, {
    get(_, name) {
      const known = methods.get(name);
      if (known !== undefined || name === 'then') return known;
      if (typeof name === 'symbol') return Reflect.get(base, name);
      const method = (...args: unknown[]): unknown => call(name, args);
      if (mayKeep(methods, name)) methods.set(name, method);
      return method;
    },
  });
}

/** Every call of a method begins here. `dispatch` sends it, now or later. `target` is the stub that was called. */
export function makeCall(
  dispatch: Dispatch,
  settings: CallSettings,
  method: string,
  args: unknown[],
  target?: object,
): CallPromise {
  const call = new Call(settings, method, args);
  const { interceptors } = settings;
  call.begin(interceptors === undefined ? dispatch : intercept(interceptors, dispatch, target));
  return call.promise;
}

/** A proxy whose calls are given to `dispatch`. */
export function createRemote<Api>(dispatch: Dispatch, settings: CallSettings): Remote<Api> {
  const derive = (options: CallOptions): unknown => createRemote(dispatch, withCallOptions(settings, options));
  const base = Object.defineProperty({}, WITH_OPTIONS, { value: derive });
  return remoteProxy((method, args) => makeCall(dispatch, settings, method, args), base);
}

/**
 * Gives the same methods with other options. It takes what `rpc` returns, a stub or a pool's `call`, and leaves that as it is.
 *
 * @example
 * ```ts
 * await withOptions(api, { timeout: 500, meta: { token } }).search('needle');
 * ```
 */
export function withOptions<Api extends object>(api: Api, options: CallOptions): Api {
  const derive = (api as { [WITH_OPTIONS]?: (options: CallOptions) => Api } | undefined)?.[WITH_OPTIONS];
  if (typeof derive !== 'function') throw badOption("withOptions' first argument", 'what rpc() returned, or a stub');
  checkOptions(options, ['timeout', 'itemTimeout', 'window', 'signal', 'meta'], 'withOptions');
  return derive(options);
}
