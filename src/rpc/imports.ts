// Stand-ins for what has stayed at the other end.
import { NO_METHOD } from '../../protocol/calls.ts';
import { CablegramError } from '../../protocol/errors.ts';
import type { Importer, Reference } from '../values/exports.ts';
import type { Call } from './call.ts';
import type { Address, Caller } from './caller.ts';
import type { ExportTable } from './exports.ts';
import { createStub } from './stubs.ts';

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
  /** Of the signals, which all abort together, as the call does. */
  controller: AbortController | undefined;
  /** A use of a callback that could not be sent. */
  unsent: Call | undefined;

  constructor(private readonly caller: Caller) {}

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  callback(address: Address, label: string): (...args: unknown[]) => Promise<unknown> {
    const { caller } = this;
    return (...args) => {
      const call = caller.callArgument(address, label, args);
      if (!call.isWritten && !this.unsent?.isUnheeded) this.unsent = call;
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
}

/** Turns the references in a message into stand-ins, and tells the other end when a remote object is no longer needed. */
export class ImportTable implements Importer {
  /** How many remote objects this end holds. */
  size = 0;
  /** What has come in the message that is being read. */
  private arrival: Arrival | undefined = undefined;
  private collected: FinalizationRegistry<number> | undefined;

  constructor(
    readonly caller: Caller,
    readonly exports: ExportTable,
  ) {}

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
        if (referent && !referent.isRevoked) return { value: referent.target };
        throw new CablegramError('CLOSED', 'The remote object has been released');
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
