import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { ignore } from '../../../../src/channel/promises.ts';
import type { Address } from '../../../../transports/socket/index.ts';

/** A TCP relay on loopback that can cut, silence or slow the connections through it. */
export class TcpProxy {
  port = 0;
  /** Everything that clients sent, if it is set to a list. */
  heard: Buffer[] | undefined;
  private silent = false;
  private bytesPerTick = Infinity;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ allowHalfOpen: true, noDelay: true });

  static async to({ host, port, path }: Address): Promise<TcpProxy> {
    const proxy = new TcpProxy();
    proxy.server.on('connection', (client) => {
      const server = connect({ host, port, path, allowHalfOpen: true, noDelay: true });
      client.on('data', (chunk) => proxy.heard?.push(chunk));
      proxy.relay(client, server);
      proxy.relay(server, client);
    });
    await once(proxy.server.listen(0, '127.0.0.1'), 'listening');
    proxy.port = proxy.server.address().port;
    return proxy;
  }

  /** Swallows everything from now on. */
  silence(): void {
    this.silent = true;
  }

  /** Passes this many bytes every 10 ms. */
  throttle(bytesPerTick: number): void {
    this.bytesPerTick = bytesPerTick;
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private async relay(from: Socket, to: Socket): Promise<void> {
    this.sockets.add(from.on('error', ignore));
    try {
      for await (const chunk of from.iterator({ destroyOnReturn: false })) {
        for (let at = 0, step = this.bytesPerTick; at < chunk.length && !this.silent; at += step) {
          to.write(chunk.subarray(at, at + step));
          if (step < Infinity) await new Promise((resolve) => setTimeout(resolve, 10));
        }
      }
    } catch {
      // The other socket is ended below either way.
    }
    if (!this.silent) to.end();
  }
}
