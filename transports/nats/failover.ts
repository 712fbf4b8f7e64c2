// The NATS client pings every two minutes, so it is slow to notice a server that has died without closing its socket.
// Channels notice within a heartbeat, and ask here.
import type { Socket } from 'node:net';
import { ignore } from '../../src/channel/promises.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import { unsentBytes } from '../internal/streams/node-internals.ts';
import type { NatsConnection } from './connection.ts';
import { awaitGreeting } from './greeting.ts';

/** Reconnecting drops what the application has published and not yet sent, so a short stall must not cause it. */
const LEAST_PATIENCE_MS = 2000;
/** While its node is alive, a ping may wait behind an upload that is as slow as this. */
const SLOWEST_BYTES_PER_MS = 4;

/** What the client has besides `NatsConnection`. Only the methods are its public API. */
interface Client {
  info?: { server_id?: string };
  stats?(): { inBytes: number; outBytes: number };
  reconnect?(): Promise<void>;
  options?: { reconnect?: boolean };
  protocol?: {
    transport?: { socket?: Partial<Socket> };
    servers?: { next?(): unknown; getCurrentServer?(): unknown; selectServer?(): unknown };
  };
}

/** The unanswered ping of each connection, which all its channels share. */
const pings = /* @__PURE__ */ new WeakMap<NatsConnection, Promise<boolean>>();

/** How much each connection had published before its last ping that was answered. */
const confirmedBytes = /* @__PURE__ */ new WeakMap<NatsConnection, number>();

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
    const client = nats as Client;
    const published = client.stats?.().outBytes ?? 0;
    const bytesAhead = published - (confirmedBytes.get(nats) ?? 0);
    const mayMove = isInCluster(nats) && heartbeatMs > 0 && client.options?.reconnect !== false;
    const stopWatching = mayMove ? moveIfSilent(client, heartbeatMs, bytesAhead) : ignore;
    const finish = (isAnswered: boolean): boolean => {
      stopWatching();
      if (isAnswered) confirmedBytes.set(nats, published);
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

/**
 * On a slow link the ping may only be waiting behind other traffic. So the node counts as silent only while nothing
 * arrives, nothing leaves, and it does not greet a second connection. Returns the function that stops watching.
 */
function moveIfSilent(client: Client, heartbeatMs: number, bytesAhead: number): () => void {
  const TICKS = 8;
  const ASK_AT_TICK = 1;
  const socket = client.protocol?.transport?.socket;
  const uploadedBy = performance.now() + bytesAhead / SLOWEST_BYTES_PER_MS;
  let received = client.stats?.().inBytes;
  let unsent = unsentBytes(socket);
  let isAlive = false;
  let stopAsking = ignore;
  const watchdog = new Watchdog(Math.max(heartbeatMs, LEAST_PATIENCE_MS) / TICKS, (ticks) => {
    const [receivedBefore, unsentBefore] = [received, unsent];
    [received, unsent] = [client.stats?.().inBytes, unsentBytes(socket)];
    if (received !== receivedBefore || unsent < unsentBefore) return watchdog.feed();
    // The buffers of the system, and of any proxy, hide the last megabytes of an upload.
    if (ticks === ASK_AT_TICK) {
      stopAsking();
      isAlive = false;
      stopAsking = awaitGreeting(socket, client.info?.server_id, () => {
        isAlive = true;
      });
    }
    if (ticks < TICKS) return;
    if (isAlive && performance.now() < uploadedBy) return watchdog.feed();
    stop();
    move(client);
  }).unref();
  const stop = (): void => {
    watchdog.stop();
    stopAsking();
  };
  return stop;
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
