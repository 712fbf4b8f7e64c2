import { CablegramError } from '../../protocol/errors.ts';
import type { TransportGuard } from '../../src/channel/guard.ts';
import { Inlet } from '../../src/channel/inlet.ts';
import type { Receiver, Transport } from '../../src/channel/transport.ts';
import { checkToken, Handshake } from '../internal/network/handshake.ts';
import { ResumeStore } from '../internal/reconnect/server.ts';
import { copyChunk } from '../internal/streams/chunks.ts';

/** For a server's channel that exists before its client has been checked: nothing passes either way until then. */
export class CheckedTransport implements Transport {
  private readonly inlet = new Inlet();
  private handshake: Handshake | undefined;
  private link: TransportGuard | undefined = undefined;
  private writes: [readonly Uint8Array[], () => void][] = [];

  constructor(transport: Transport, token: string | undefined) {
    // No later socket can reach this channel, so it is not kept after a cut.
    const resumables = new ResumeStore({}, 0);
    resumables.keepMs = 0;
    this.handshake = new Handshake(transport, {
      resumables,
      check: (given) => checkToken(given, token),
      opened: ({ link, unread }) => {
        this.handshake = undefined;
        this.link = link;
        link.handOver(this.inlet, unread);
        for (const [chunks, done] of this.writes.splice(0)) link.transmit(chunks, done);
      },
      ended: (error) => this.inlet.end(error),
    });
  }

  get copies(): boolean {
    return this.link?.copies === true;
  }

  /** If the other end has said nothing, lets this end speak first. */
  skip(): void {
    this.handshake?.skip();
  }

  start(receiver: Receiver): void {
    this.inlet.attach(receiver);
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    if (this.link) this.link.transmit(chunks, done);
    else this.writes.push([chunks.map(copyChunk), done]);
  }

  close(): Promise<void> | undefined {
    this.handshake?.refuse(new CablegramError('CLOSED', 'The channel was closed during the handshake'));
    return this.link?.close();
  }

  abort(reason: CablegramError): void {
    this.handshake?.refuse(reason);
    this.link?.abort(reason);
  }
}
