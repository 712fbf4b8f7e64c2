// Stand-ins for what has stayed at the other end.
import { NO_METHOD } from '../../protocol/calls.ts';
import { CablegramError } from '../../protocol/errors.ts';
import type { Importer, Reference } from '../values/exports.ts';
import type { Call } from './call.ts';
import type { Address, Caller } from './caller.ts';
import type { ExportTable } from './exports.ts';
import type { Referent } from './referent.ts';
import { createStub } from './stubs.ts';

/** A message may always hold this many references. Each is a few bytes, and its stand-in takes a thousand or more. */
const REFERENCES_IN_MESSAGE = 10_000;

/** A remote object that this end holds. Its stub and each of the stub's methods lead here, and keep it from being collected. */
export class Import {
  isReleased = false;
  /** Its calls' failures are never unhandled rejections. */
  isQuiet = false;

  constructor(
    private readonly table: ImportTable,
    readonly id: number,
  ) {}

  /** The table of the end that holds it. */
  get exports(): ExportTable {
    return this.table.exports;
  }

  readonly dispatch = (call: Call): void => {
    if (this.isReleased) throw new CablegramError('CLOSED', `Cannot call ${call.name}: the remote object was released`);
    call.message.method = NO_METHOD;
    call.message.target = this.id;
    call.message.name = call.method;
    this.table.caller.dispatch(call);
  };

  release(): void {
    if (this.isReleased) return;
    this.isReleased = true;
    this.table.released(this);
  }
}

/** The stand-ins that came in one message. */
export class Arrival {
  readonly imports: Import[] = [];
  /** The stream arguments that the handler has begun to read. */
  readonly uploads: Call[] = [];
  /** One controller serves all its signals, since they abort together with the call. */
  controller: AbortController | undefined;
  /** This end's own remote objects, whose stubs came back. */
  readonly originals: Referent[] = [];
  /** How many references the message has. */
  size = 0;
  /** A use of a callback that could not be sent, or that the other end could not read. */
  unsent: Call | undefined;
  /** The other uses of its callbacks. */
  uses = 0;
  /** Those of them that have not been answered. */
  openUses = 0;

  constructor(private readonly caller: Caller) {}

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  callback(address: Address, label: string): (...args: unknown[]) => Promise<unknown> {
    const { caller } = this;
    const watcher = { settled: () => void this.openUses-- };
    const notRead = (call: Call): void => {
      this.uses--;
      this.lose(call);
    };
    return (...args) => {
      const call = caller.callArgument(address, label, args);
      call.onNotRead = notRead;
      if (call.isWritten) this.uses++;
      else this.lose(call);
      if (call.isOpen) {
        this.openUses++;
        call.watcher = watcher;
      }
      return call.promise;
    };
  }

  /** Nothing is read from the caller's stream until the handler asks. */
  stream(address: Address, label: string, isWeb: boolean): AsyncIterable<unknown> {
    let iterator: AsyncIterator<unknown> | undefined;
    const open = (): AsyncIterator<unknown> => {
      iterator ??= this.uploads[this.uploads.push(this.caller.callArgument(address, label, [])) - 1].iterate();
      return iterator;
    };
    if (!isWeb || typeof ReadableStream !== 'function') return { [Symbol.asyncIterator]: open };
    const source: UnderlyingDefaultSource = {
      async pull(controller) {
        const { done, value } = await open().next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: async () => void (await iterator?.return?.()),
    };
    const stream = new ReadableStream(source, { highWaterMark: 0 });
    // Safari's web streams cannot be iterated.
    return (
      Symbol.asyncIterator in stream ? stream : Object.assign(stream, { [Symbol.asyncIterator]: open })
    ) as AsyncIterable<unknown>;
  }

  /** Nobody will be given the message. */
  release(): void {
    for (const each of this.imports) each.release();
  }

  private lose(use: Call): void {
    if (!this.unsent?.isUnheeded) this.unsent = use;
  }
}

/** Turns the references in a message into stand-ins, and tells the other end when a remote object is no longer needed. */
export class ImportTable implements Importer {
  /** How many remote objects this end holds. */
  size = 0;
  /** What has come in the message that is being read. */
  private arrival: Arrival | undefined = undefined;
  private readonly maxInMessage: number;
  private collected: FinalizationRegistry<number> | undefined;

  constructor(
    readonly caller: Caller,
    readonly exports: ExportTable,
    maxReferences: number,
  ) {
    this.maxInMessage = Math.max(maxReferences, REFERENCES_IN_MESSAGE);
  }

  /** What came in the message that has just been read. */
  take(): Arrival | undefined {
    const { arrival } = this;
    this.arrival = undefined;
    return arrival;
  }

  import(reference?: Reference): { value: unknown } | undefined {
    if (reference === undefined) return undefined;
    const { kind, id } = reference;
    this.arrival ??= new Arrival(this.caller);
    const { arrival } = this;
    if (++arrival.size > this.maxInMessage) {
      const what = `${this.maxInMessage} remote objects, callbacks and streams`;
      throw new CablegramError(
        'LIMIT',
        `A message holds over ${what}; send fewer, or raise its reader's maxReferences`,
      );
    }
    switch (kind) {
      case 'signal':
        return { value: arrival.signal };
      case 'callback':
        return { value: arrival.callback({ target: id }, 'callback') };
      case 'stream':
      case 'web-stream':
        return { value: arrival.stream({ target: id }, 'stream argument', kind === 'web-stream') };
      case 'object':
      case 'function':
        return { value: createStub(this.add(id, arrival), this.caller.settings, kind === 'function') };
      case 'returned': {
        const referent = this.exports.get(id)?.referent;
        if (!referent || referent.isRevoked) throw new CablegramError('CLOSED', 'The remote object has been released');
        arrival.originals.push(referent);
        return { value: referent.target };
      }
    }
    throw new CablegramError(
      'VERSION_TOO_NEW',
      'The data holds a reference of an unknown kind; upgrade cablegram here',
    );
  }

  /** The other end releases all that was in the message, when it hears that it could not be read. */
  undo(): void {
    for (const each of this.take()?.imports ?? []) {
      each.isReleased = true;
      this.collected?.unregister(each);
      this.size--;
    }
  }

  released(imported: Import): void {
    this.collected?.unregister(imported);
    this.tell(imported.id);
  }

  private add(id: number, arrival: Arrival): Import {
    if (id === 0) throw new CablegramError('MALFORMED', 'The data holds a remote object with no number');
    const imported = new Import(this, id);
    if (typeof FinalizationRegistry === 'function') this.collected ??= new FinalizationRegistry((id) => this.tell(id));
    this.collected?.register(imported, id, imported);
    this.size++;
    arrival.imports.push(imported);
    return imported;
  }

  private tell(id: number): void {
    const { sender } = this.caller;
    this.size--;
    if (!sender.ended) sender.sendControl({ release: id });
  }
}
