import { CablegramError } from '../../protocol/errors.ts';
import { badOption } from '../channel/options.ts';
import { quiet } from '../channel/promises.ts';
import { checkOptions } from '../core/options.ts';
import { CallPromise } from './call-promise.ts';
import { type InputSchema, inputOption } from './input.ts';
import { callMethod, type Method } from './methods.ts';
import { type CallSettings, methodsOption, withCallOptions } from './options.ts';
import { behind, disposeKey, Referent, STUB } from './referent.ts';
import { type Dispatch, makeCall, remoteProxy, type Stub, WITH_OPTIONS } from './remote.ts';
import { isStream } from './stream-source.ts';
import type { CallOptions } from './types.ts';

/** What a stub asks of the remote object that it stands for. */
interface StubTarget {
  readonly dispatch: Dispatch;
  readonly isQuiet: boolean;
  release(): void;
}

/** No codec knows this class, so each asks the calls what to write for it. */
class RemoteObject {}

function stubOf(
  call: (method: string, args: unknown[]) => unknown,
  isFunction: boolean,
  members: Record<symbol, unknown>,
): object {
  const base = isFunction ? (...args: unknown[]) => call('', args) : new RemoteObject();
  for (const key of Object.getOwnPropertySymbols(members)) Object.defineProperty(base, key, { value: members[key] });
  return isFunction ? base : remoteProxy(call, base);
}

/** The stub for a remote object of the other end's. */
export function createStub(imported: StubTarget, settings: CallSettings, isFunction: boolean): object {
  const call = (method: string, args: unknown[]): unknown => {
    const promise = makeCall(imported.dispatch, settings, method, args, stub);
    // Listeners are seldom awaited, and the other end must not be able to bring this one down by throwing in one.
    if (isFunction || imported.isQuiet) CallPromise.quieten(promise);
    return promise;
  };
  const stub = stubOf(call, isFunction, {
    [STUB]: imported,
    [disposeKey('dispose')]: () => imported.release(),
    [WITH_OPTIONS]: (options: CallOptions) => createStub(imported, withCallOptions(settings, options), isFunction),
  });
  return stub;
}

/**
 * Lets an object or a function stay at this end. At any depth of an argument, a result or an item, it arrives as a stub
 * whose calls come back to it. When the last stub is released, its `Symbol.dispose` or `Symbol.asyncDispose` is called.
 *
 * @example
 * ```ts
 * rpc(channel, { expose: { query: (sql: string) => byReference(new Cursor(sql)) } });
 *
 * // At the other end:
 * using cursor = await api.query('select * from birds');
 * console.log(await cursor.next());
 * ```
 */
export function byReference<T extends object>(
  original: T,
  options?: {
    /** The only methods that may be called. Default: all, as for `expose`. */
    methods?: readonly (keyof T & string)[];
    /** Checks the arguments of the methods that it lists, as the option of `rpc` does. */
    input?: { readonly [Name in keyof T & string]?: readonly InputSchema[] };
  },
): Stub<T> {
  if (Object(original) !== original || original instanceof Promise)
    throw badOption("byReference's first argument", 'an object or a function; if it is a promise, await that');
  checkOptions(options, typeof original === 'function' ? [] : ['methods', 'input'], 'byReference');
  if (options === undefined && behind(original)) return original as Stub<T>;
  const referent = new Referent(
    original,
    methodsOption(options?.methods, original),
    inputOption(options?.input, original),
  );
  // It works at this end too, so that its type is true on both sides.
  const call = (method: string, args: unknown[]): unknown => {
    if (referent.isRevoked)
      return quiet(Promise.reject(new CablegramError('CLOSED', 'The remote object was released')));
    try {
      const result = method === '' ? (original as Method)(...args) : callMethod(original, method, args);
      return isStream(result) ? result : Promise.resolve(result);
    } catch (error) {
      return Promise.reject(error);
    }
  };
  return stubOf(call, typeof original === 'function', {
    [STUB]: referent,
    [disposeKey('dispose')]: () => referent.revoke(),
  }) as Stub<T>;
}
