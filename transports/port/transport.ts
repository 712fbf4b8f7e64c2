import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import type { Receiver, Transport } from '../../src/channel/transport.ts';
import { copyChunk } from '../internal/streams/chunks.ts';

/** A `MessagePort` or a `Worker`, in Node or a browser, or a web worker's `self`. */
export interface Port {
  postMessage(message: unknown, transfer: ArrayBuffer[]): void;
}

type Listener = (value: never) => void;

/** What some ports have besides. Node's are emitters; a browser's are event targets. */
interface AnyPort extends Port {
  on?(event: string, listener: Listener): void;
  off?(event: string, listener: Listener): void;
  addEventListener?(event: string, listener: Listener): void;
  removeEventListener?(event: string, listener: Listener): void;
  start?(): void;
  close?(): void;
  terminate?(): unknown;
  /** -1 in a Node worker that has stopped. */
  threadId?: number;
}

/** Smaller chunks are left for `postMessage` to copy, which costs less than a transfer. */
const TRANSFER_BYTES = 16 * 1024;

/** Each post is one `Uint8Array` of the stream. */
export class PortTransport implements Transport {
  readonly copies = true;
  private readonly port: AnyPort;
  private readonly removers: (() => void)[] = [];

  constructor(port: Port) {
    this.port = port;
  }

  start(receiver: Receiver): void {
    const port = this.port;
    const take = (data: unknown): void => {
      if (ArrayBuffer.isView(data) && 'length' in data) receiver.data(data as Uint8Array, true);
      else receiver.end(foreignPost());
    };
    this.listen('message', port.on ? take : (event: MessageEvent) => take(event.data));
    this.listen('messageerror', () => receiver.end(foreignPost()));
    this.listen('close', () => receiver.end());
    if (port.terminate && port.on) {
      // A Node worker's last messages come after 'error' and before 'exit'.
      let cause: unknown;
      this.listen('error', (error: unknown) => {
        cause = error;
      });
      this.listen('exit', (exitCode: number) => {
        const why = cause === undefined ? '' : `: ${reasonOf(cause)}`;
        const message = `The worker exited with code ${exitCode}${why}`;
        receiver.end(new CablegramError('CLOSED', message, { cause: cause ?? { exitCode } }));
      });
      if (port.threadId === -1) receiver.end(new CablegramError('CLOSED', 'The worker has already exited'));
    } else if (port.terminate) {
      this.listen('error', (event: ErrorEvent) => receiver.end(new Error(event.message ?? 'the worker did not load')));
    }
    port.start?.();
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    for (const chunk of chunks) {
      const copy = copyChunk(chunk);
      this.port.postMessage(copy, copy.length < TRANSFER_BYTES ? [] : [copy.buffer]);
    }
    done();
  }

  close(): void {
    for (const remove of this.removers.splice(0)) remove();
    // Only a MessagePort is closed. A web worker's `self` has `close` too, but that would end the worker.
    if (this.port.start) this.port.close?.();
  }

  abort(): void {
    this.close();
  }

  private listen(event: string, listener: Listener): void {
    const port = this.port;
    const [add, remove] = port.on ? [port.on, port.off] : [port.addEventListener, port.removeEventListener];
    add?.call(port, event, listener);
    this.removers.push(() => remove?.call(port, event, listener));
  }
}

function foreignPost(): CablegramError {
  const advice = 'both ends must use overPort, and post nothing else; give other traffic a MessageChannel of its own';
  return new CablegramError('MALFORMED', `The port carried a message that is not part of a channel: ${advice}`);
}
