// The program that each worker of a pool runs.
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { ignore } from '../src/channel/promises.ts';
import type { Channel, ChannelOptions } from '../src/channel/types.ts';
import { Codec } from '../src/codec/codec.ts';
import { overPort } from '../transports/port/index.ts';
import { parent } from '../transports/process/parent.ts';
import { type Claims, FileClaims, MemoryClaims } from './claims.ts';
import { loadModule } from './load.ts';
import { THREAD_HIGH_WATER_MARK, type WorkerSetup } from './messages.ts';
import { Runner } from './runner.ts';

/** When its channel has closed, a worker that is kept alive by timers or sockets has this long for its last output. */
const LINGER_MS = 200;

interface Host {
  setup: WorkerSetup;
  claims: Claims | undefined;
  open(options: ChannelOptions): Channel;
}

function asThread(): Host {
  const { setup, port, cells } = workerData;
  return {
    setup,
    claims: new MemoryClaims(cells),
    open: (options) => overPort(port, { ...options, highWaterMark: THREAD_HIGH_WATER_MARK }),
  };
}

function asProcess(): Host {
  const [setup, poolPid, claimsFd] = process.argv.splice(2);
  // A terminal sends Ctrl-C to the workers too. As with threads, the pool's program decides what it means.
  process.on('SIGINT', ignore);
  if (process.platform !== 'win32') dieWith(Number(poolPid));
  return { setup: JSON.parse(setup), claims: claimsFd ? new FileClaims(Number(claimsFd)) : undefined, open: parent };
}

/** Only another thread can notice the pool's death while a task is stuck in a loop. Windows sees to it by itself. */
function dieWith(poolPid: number): void {
  const watch = `setInterval(() => process.ppid === ${poolPid} || process.kill(process.pid, 'SIGKILL'), 1000)`;
  new Worker(watch, { eval: true, execArgv: [], env: {} }).on('error', ignore).unref();
}

async function serve({ setup, claims, open }: Host): Promise<void> {
  let exported: Record<string, unknown> | undefined;
  let loadError: unknown;
  try {
    exported = await loadModule(setup);
  } catch (error) {
    loadError = error;
  }
  const codec = exported?.codec instanceof Codec ? exported.codec : undefined;
  const channel = open({ codec });
  const runner = new Runner(channel, exported, setup.concurrency, claims);
  runner.tell(exported ? { pool: 'ready', hasCodec: codec !== undefined } : { pool: 'loadFailed', error: loadError });
  process.on('uncaughtExceptionMonitor', (error) => {
    // A thread's error reaches the pool by itself.
    if (isMainThread && process.listenerCount('uncaughtException') === 0) runner.tell({ pool: 'crashing', error });
  });
  await channel.closed;
  setTimeout(() => process.exit(), LINGER_MS).unref();
}

serve(isMainThread ? asProcess() : asThread());
