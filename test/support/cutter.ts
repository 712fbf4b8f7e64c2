import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** A TCP relay on loopback that cuts each connection at a chosen byte. */
export class Cutter {
  port = 0;
  cuts = 0;
  /** Turns every client away while it is true. */
  down = false;
  /** How many bytes a new connection may carry, both ways together. */
  nextBudget: () => number = () => Infinity;
  private readonly server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => this.accept(client));
  private readonly pairs = new Map<Socket[], { budget: number }>();

  constructor(public targetPort: number) {}

  async start(): Promise<this> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    this.port = (this.server.address() as AddressInfo).port;
    return this;
  }

  cut(): void {
    for (const socket of [...this.pairs.keys()].flat()) socket.destroy();
  }

  /** Gives the open connections a new budget. */
  cutAfter(bytes: number): void {
    for (const left of this.pairs.values()) left.budget = bytes;
  }

  /** The connections that are open stay open, and carry nothing more. */
  freeze(): void {
    for (const socket of [...this.pairs.keys()].flat()) socket.removeAllListeners('data').removeAllListeners('close');
  }

  close(): void {
    this.server.close();
    this.cut();
  }

  private accept(client: Socket): void {
    if (this.down) {
      client.destroy();
      return;
    }
    const pair = [client, connect({ port: this.targetPort, host: '127.0.0.1', noDelay: true, allowHalfOpen: true })];
    const left = { budget: this.nextBudget() };
    this.pairs.set(pair, left);
    for (const [from, to] of [pair, pair.toReversed()]) {
      from.on('error', () => {});
      from.on('end', () => from.listenerCount('data') > 0 && to.end());
      from.on('close', () => {
        to.destroySoon();
        this.pairs.delete(pair);
      });
      from.on('data', (chunk) => {
        if (left.budget <= 0) return;
        to.write(chunk.subarray(0, left.budget));
        left.budget -= chunk.length;
        if (left.budget > 0) return;
        this.cuts++;
        for (const socket of pair) socket.destroySoon();
      });
    }
  }
}
