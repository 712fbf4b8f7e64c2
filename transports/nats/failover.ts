// The NATS client pings every two minutes, so it is slow to notice a server that has died without closing its socket.
// Channels notice within a heartbeat, and ask here.
import { ignore } from '../../src/channel/promises.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { NatsConnection } from './connection.ts';

/** Reconnecting drops what the application has published and not yet sent, so a short stall must not cause it. */
const LEAST_PATIENCE_MS = 2000;

/** What the client has besides `NatsConnection`. Only the methods are its public API. */
interface Client {
  stats?(): { inBytes: number };
  reconnect?(): Promise<void>;
  options?: { reconnect?: boolean };
  protocol?: {
    transport?: { socket?: { destroy?(): void } };
    servers?: { next?(): unknown; getCurrentServer?(): unknown; selectServer?(): unknown };
  };
}

/** The unanswered ping of each connection, which all its channels share. */
const pings = /* @__PURE__ */ new WeakMap<NatsConnection, Promise<boolean>>();

export function isInCluster(nats: NatsConnection): boolean {
  return nats.info?.cluster !== undefined;
}

/** How much longer than three heartbeats a peer may be silent, in case its node has died and it is moving. */
export function timeToMove(heartbeatMs: number): number {
  return Math.max(4 * heartbeatMs, 2 * LEAST_PATIENCE_MS);
}

/** Resolves to whether the server answered. If a node of a cluster stays silent, the connection is moved to another. */
export function pingServer(nats: NatsConnection, heartbeatMs: number): Promise<boolean> {
  let ping = pings.get(nats);
  if (!ping) {
    const watchdog = isInCluster(nats) && heartbeatMs > 0 ? moveIfSilent(nats as Client, heartbeatMs) : undefined;
    const finish = (isAnswered: boolean): boolean => {
      watchdog?.stop();
      pings.delete(nats);
      return isAnswered;
    };
    ping = nats.flush().then(
      () => finish(true),
      () => finish(false),
    );
    pings.set(nats, ping);
  }
  return ping;
}

function moveIfSilent(client: Client, heartbeatMs: number): Watchdog | undefined {
  if (client.options?.reconnect === false) return undefined;
  const TICKS = 8;
  let received = client.stats?.().inBytes;
  const watchdog = new Watchdog(Math.max(heartbeatMs, LEAST_PATIENCE_MS) / TICKS, (ticks) => {
    const before = received;
    received = client.stats?.().inBytes;
    // On a slow link the ping may only be waiting behind other traffic.
    if (received !== before) return watchdog.feed();
    if (ticks < TICKS) return;
    watchdog.stop();
    move(client);
  });
  return watchdog.unref();
}

/** `reconnect` alone would do, but slowly. The rest is left out with a client whose parts have other names. */
function move(client: Client): void {
  const { servers, transport } = client.protocol ?? {};
  const socket = transport?.socket;
  // The client would first dial the same node again, for 20 s.
  if (servers?.next?.() === servers?.getCurrentServer?.()) servers?.selectServer?.();
  client.reconnect?.().catch(ignore);
  // And before that it would wait for its socket to take all that was written, which a dead node never lets happen.
  socket?.destroy?.();
}
