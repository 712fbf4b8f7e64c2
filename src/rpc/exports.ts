import { CALLS_REVISION, NO_REFERENCES, type ReferenceKind } from '../../protocol/calls.ts';
import { DONE } from '../channel/promises.ts';
import { ValueError } from '../core/value-error.ts';
import { type Exporter, Reference } from '../values/exports.ts';
import { isLive, type LiveArgument, type LiveArguments } from './arguments.ts';
import type { CallSettings } from './options.ts';
import { behind, letGo, Referent, referentOf } from './referent.ts';

/** A call of this end's, as the owner of the callbacks, streams and signals in its arguments. */
export interface PassingCall {
  readonly method: string;
  readonly name: string;
  readonly settings: CallSettings;
  readonly isOpen: boolean;
  readonly live: LiveArguments | undefined;
  liveArguments(): LiveArguments;
  watch(signal: AbortSignal): void;
  cancel(reason: unknown): void;
}

/** What is behind the stub of an object that is at another end. */
interface Held {
  readonly id: number;
  readonly isReleased: boolean;
  /** The table of the end that holds it. */
  readonly exports: ExportTable;
}

/** A remote object, with the number of the message that carried it, or a callback or stream of one of this end's calls. */
export type Export =
  | { readonly referent: Referent; sequence: number }
  | { readonly referent?: undefined; readonly argument: LiveArgument; readonly call: PassingCall };

const reference = (kind: ReferenceKind, id: number): Reference => new Reference(kind, id);

/** What stays at this end and can be called from the other, by number. The codec asks it about what it cannot write. */
export class ExportTable implements Exporter {
  /** While a message is being written: the call whose arguments it holds, and the remote objects in it so far. */
  call: PassingCall | undefined = undefined;
  made: number[] | undefined = undefined;
  /** The other end has said that it takes no references. */
  isRefused = false;
  private readonly entries = new Map<number, Export>();
  private referents = 0;
  private lastId = 0;
  private isEnded = false;

  constructor(private readonly maxReferents: number) {}

  get size(): number {
    return this.entries.size;
  }

  get(id: number): Export | undefined {
    return this.entries.get(id);
  }

  greeted(revision: number): void {
    this.isRefused = revision < CALLS_REVISION;
  }

  export(value: object): Reference | undefined {
    const { call } = this;
    const stub = behind(value);
    if (stub === undefined && !(call && isLive(value))) {
      if (typeof value !== 'function') return undefined;
      const advice = 'A function cannot be copied; wrap it in byReference() to let the other end call it';
      throw new ValueError('UNSUPPORTED_VALUE', advice, { culprit: value });
    }
    if (call?.live?.mustRewrite()) return undefined;
    const referent = stub && this.referentFor(value);
    if (referent) this.keep(referent);
    if (this.isRefused) throw new ValueError('VERSION_TOO_NEW', NO_REFERENCES, { culprit: value });
    if (referent) return this.exportReferent(referent, value);
    return stub ? reference('returned', (stub as Held).id) : this.exportArgument(value, call as PassingCall);
  }

  /** The remote objects in `made` have left in a message, unless `sending` rejects. */
  sent(made: readonly number[], sequence: number, sending: Promise<void>): void {
    for (const id of made) {
      const entry = this.entries.get(id);
      if (entry?.referent) entry.sequence = sequence;
    }
    if (sending !== DONE) sending.catch(() => made.map((id) => this.release(id)));
  }

  /** The other end could not read this message, so it holds nothing that was in it. */
  unread(sequence: number): void {
    for (const [id, entry] of this.entries) if (entry.referent && entry.sequence === sequence) this.release(id);
  }

  /** The other end no longer needs this remote object. */
  release(id: number): void {
    const referent = this.entries.get(id)?.referent;
    if (referent === undefined) return;
    this.entries.delete(id);
    this.referents--;
    referent.release();
  }

  /** Does to a stub that will not be sent what the other end's release of it would have done. */
  abandon(stub: object): void {
    letGo(this.passedOn(stub));
  }

  /** The call that passed these callbacks and streams has ended. */
  remove(ids: readonly number[]): void {
    for (const id of ids) this.entries.delete(id);
  }

  end(): void {
    this.isEnded = true;
    for (const id of this.entries.keys()) this.release(id);
  }

  private referentFor(stub: object): Referent | undefined {
    if (referentOf(stub)?.isRevoked ?? (behind(stub) as Held).isReleased)
      throw new ValueError('CLOSED', 'The remote object has been released', { culprit: stub });
    return this.passedOn(stub);
  }

  /** `undefined` for a stub that goes back to its original. One from another channel is passed on, and its calls are too. */
  private passedOn(stub: object): Referent | undefined {
    return referentOf(stub) ?? ((behind(stub) as Held).exports === this ? undefined : new Referent(stub));
  }

  /** Holds an original until its message has been written, so that it is disposed of if that fails. */
  private keep(referent: Referent): void {
    if (this.call?.isOpen) {
      this.call.liveArguments().keep(referent);
    } else {
      referent.hold();
      DONE.then(() => referent.release());
    }
  }

  private exportReferent(referent: Referent, stub: object): Reference | undefined {
    if (this.isEnded) return undefined;
    if (this.referents >= this.maxReferents) {
      const advice = 'it must release some, or this end raise maxReferences';
      throw new ValueError('LIMIT', `The other end already holds ${this.referents} remote objects; ${advice}`, {
        culprit: stub,
      });
    }
    const id = ++this.lastId;
    this.entries.set(id, { referent, sequence: 0 });
    this.referents++;
    referent.hold();
    this.made ??= [];
    this.made.push(id);
    return reference(typeof stub === 'function' ? 'function' : 'object', id);
  }

  private exportArgument(value: object, call: PassingCall): Reference | undefined {
    if (value instanceof AbortSignal) call.watch(value);
    if (!call.isOpen) return undefined;
    const live = call.liveArguments();
    live.reachesHandler = true;
    if (value instanceof AbortSignal) return reference('signal', 0);
    const argument = live.add(value);
    const id = ++this.lastId;
    this.entries.set(id, { argument, call });
    live.exported.push(id);
    return reference(argument.kind, id);
  }
}
