// The originals of remote objects, and when they are disposed of.
import type { InputRules } from './input.ts';

/** Leads from a stub to its `Referent` or its `Import`, also in another copy of the package. */
export const STUB = /* @__PURE__ */ Symbol.for('cablegram.stub');

/** Where the engine lacks these symbols, compilers lower `using` to the registered ones. */
export const disposeKey = (name: 'dispose' | 'asyncDispose'): symbol => Symbol[name] ?? Symbol.for(`Symbol.${name}`);

/** An object whose methods the other end may call, and the rules for that. */
export interface Service {
  readonly target: object;
  readonly methods?: ReadonlySet<string> | undefined;
  readonly input?: InputRules | undefined;
}

interface Life {
  readonly original: object;
  holders: number;
  isDisposed: boolean;
}

/** By original and not by channel, since one object may be handed to several clients. */
const lives = /* @__PURE__ */ new WeakMap<object, Life>();

/**
 * All the stubs of one remote object share a life. An original that is passed again after it was disposed of begins a new
 * one, as a connection does that its disposal gave back to a pool.
 */
function lifeOf(original: object): Life {
  const key = behind(original) ?? original;
  const known = lives.get(key);
  const life = known?.isDisposed === false ? known : { original, holders: 0, isDisposed: false };
  lives.set(key, life);
  return life;
}

/** An object or a function that is passed by reference. */
export class Referent implements Service {
  /** Its owner has disposed of it, so no stub may call it. */
  isRevoked = false;
  private readonly life: Life;

  constructor(
    readonly target: object,
    readonly methods?: ReadonlySet<string>,
    readonly input?: InputRules,
  ) {
    this.life = referentOf(target)?.life ?? lifeOf(target);
  }

  /** A stub, or a call that is under way, needs the original. */
  hold(): void {
    this.life.holders++;
  }

  /** Disposes of the original if nothing else holds it. */
  release(): void {
    if (--this.life.holders > 0 || this.life.isDisposed) return;
    this.life.isDisposed = true;
    // Nobody waits for it, and the other end must not be able to bring this one down by releasing a stub.
    dispose(this.life.original).catch(console.error);
  }

  revoke(): void {
    this.isRevoked = true;
    if (this.life.isDisposed) return;
    this.life.isDisposed = true;
    dispose(this.life.original).catch(console.error);
  }
}

async function dispose(target: object): Promise<void> {
  await (Reflect.get(target, disposeKey('asyncDispose')) ?? Reflect.get(target, disposeKey('dispose')))?.call(target);
}

/** What a stub stands for. No getter or trap of any other object runs. */
export const behind = (value: object): { readonly target?: object } | undefined =>
  Object.getOwnPropertyDescriptor(value, STUB)?.value;

export function referentOf(value: object): Referent | undefined {
  const found = behind(value);
  return found?.target === undefined ? undefined : (found as Referent);
}

/** Disposes of an original, unless something holds it. */
export function letGo(referent: Referent | undefined): void {
  referent?.hold();
  referent?.release();
}
