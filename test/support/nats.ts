import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type ConnectionOptions, connect, type NatsConnection } from '@nats-io/transport-node';

const ANY_PORT = -1;

/** The options of a client that comes back quickly, and never gives up. */
export const PERSISTENT = { reconnectTimeWait: 20, reconnectJitter: 20, maxReconnectAttempts: -1 };

/** A `nats-server` on loopback. */
export class NatsServer {
  port = ANY_PORT;
  routePort = ANY_PORT;
  /** How many other nodes of its cluster it has met. */
  routes = 0;
  private readonly program: string;
  private readonly config: string;
  private child?: ChildProcess;

  /** `config` is in the server's own syntax. */
  constructor(program: string, config = '') {
    this.program = program;
    this.config = config;
  }

  /** Nodes that all know each other. */
  static async cluster(program: string, size: number): Promise<NatsServer[]> {
    const nodes: NatsServer[] = [];
    while (nodes.length < size) {
      const routes = JSON.stringify(nodes.map(({ routePort }) => `nats://127.0.0.1:${routePort}`));
      const config = `cluster { name: test, host: "127.0.0.1", port: ${ANY_PORT}, routes: ${routes} }`;
      nodes.push(await new NatsServer(program, config).start());
    }
    while (nodes.some(({ routes }) => routes < size - 1)) await new Promise((resolve) => setTimeout(resolve, 10));
    return nodes;
  }

  /** Starts it, on the port that it had before if it has run before. */
  async start(config = this.config): Promise<this> {
    const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
    writeFileSync(join(folder, 'conf'), config);
    const args = ['-a', '127.0.0.1', '-p', String(this.port), '-c', join(folder, 'conf')];
    const child = spawn(this.program, args, { stdio: ['ignore', 'ignore', 'pipe'] });
    this.child = child;
    await new Promise<void>((resolve, reject) => {
      let log = '';
      let ready = false;
      child.once('close', () => reject(new Error(`nats-server did not start: ${log}`)));
      createInterface(child.stderr).on('line', (line) => {
        log = `${log.slice(-1000)}\n${line}`;
        const [, kind, port] = /Listening for (client|route) connections on .*:(\d+)/.exec(line) ?? [];
        if (kind) this[kind === 'client' ? 'port' : 'routePort'] = Number(port);
        if (line.includes('Route connection created')) this.routes++;
        ready ||= line.includes('Server is ready');
        if (ready && (this.routePort !== ANY_PORT || !config.startsWith('cluster'))) resolve();
      });
    }).finally(() => rmSync(folder, { recursive: true }));
    return this;
  }

  /** Like a machine that has lost its power: its sockets stay open, and nothing more comes from them. */
  freeze(): void {
    this.child?.kill('SIGSTOP');
    // On a busy machine its threads may answer once more before the signal reaches them.
    const threads = `/proc/${this.child?.pid}/task`;
    const runs = (id: string): boolean => !/\) [TZ] /.test(readFileSync(`${threads}/${id}/stat`, 'utf8'));
    const deadline = Date.now() + 5000;
    while (existsSync(threads) && readdirSync(threads).some(runs) && Date.now() < deadline);
  }

  thaw(): void {
    this.child?.kill('SIGCONT');
  }

  async kill(): Promise<void> {
    const child = this.child;
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }

  connect(options?: ConnectionOptions): Promise<NatsConnection> {
    return connect({ servers: `127.0.0.1:${this.port}`, ...PERSISTENT, ...options });
  }
}
