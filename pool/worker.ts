// The program that each worker of a pool runs.
import { isMainThread, resourceLimits, Worker, workerData } from 'node:worker_threads';
import { quote } from '../protocol/errors.ts';
import { ignore } from '../src/channel/promises.ts';
import type { Channel, ChannelOptions } from '../src/channel/types.ts';
import { Codec } from '../src/codec/codec.ts';
import { callMethod, hasMethod, noSuchMethod } from '../src/rpc/methods.ts';
import { middlewareOption } from '../src/rpc/options.ts';
import { remoteProxy } from '../src/rpc/remote.ts';
import type { Middleware } from '../src/rpc/types.ts';
import { IS_NODE } from '../transports/internal/streams/node-internals.ts';
import { overPort } from '../transports/port/index.ts';
import { helperParent } from '../transports/process/parent.ts';
import { type Claims, FileClaims, MemoryClaims } from './claims.ts';
import { loadModule } from './load.ts';
import { type LoadFailure, PROGRAM_SIGNALS, THREAD_HIGH_WATER_MARK, type WorkerSetup } from './messages.ts';
import { sendOutput } from './output.ts';
import { Runner } from './runner.ts';

/** When its channel has closed, a worker that is kept alive by timers or sockets has this long for its last output. */
const LINGER_MS = 200;
const NO_EXPORTS =
  "has no such method; if the pool's module is bundled, have the bundler keep its exports, in webpack with library: { type: 'commonjs2' }";
const SCRIPT_GLOBALS = ['require', 'module', 'exports', '__filename', '__dirname'];

interface Host {
  setup: WorkerSetup;
  claims: Claims | undefined;
  open(options: ChannelOptions): Channel;
}

function asThread(): Host {
  const { setup, port, cells, output } = workerData;
  if (output) sendOutput(output);
  return {
    setup,
    claims: new MemoryClaims(cells),
    open: (options) => overPort(port, { ...options, highWaterMark: THREAD_HIGH_WATER_MARK }),
  };
}

function asProcess(): Host {
  const [setup, poolPid, claimsFd] = process.argv.splice(2).slice(-3);
  for (const signal of PROGRAM_SIGNALS) process.on(signal, ignore);
  // Node gives these to a script that it has read from its input, and ES modules would take it for their own.
  if (process.argv[1] === '-') for (const name of SCRIPT_GLOBALS) Reflect.deleteProperty(globalThis, name);
  if (process.platform !== 'win32') dieWith(Number(poolPid));
  return {
    setup: JSON.parse(setup),
    claims: Number(claimsFd) < 0 ? undefined : new FileClaims(Number(claimsFd)),
    open: helperParent,
  };
}

/** Only another thread can notice the pool's death while a task is stuck in a loop. Windows sees to it by itself. */
function dieWith(poolPid: number): void {
  const watch = `setInterval(() => process.ppid === ${poolPid} || process.kill(process.pid, 'SIGKILL'), 1000)`;
  try {
    new Worker(watch, { eval: true, execArgv: [], env: {} }).on('error', ignore).unref();
  } catch {
    // Node's permission model forbids threads. A worker that is not stuck still ends with its channel.
  }
}

/** The size that a thread's heap may reach, if that is more than its `resourceLimits` allow. */
function excessHeapLimit(): number | undefined {
  const { maxOldGenerationSizeMb: old, maxYoungGenerationSizeMb: young = 0 } = resourceLimits ?? {};
  if (old === undefined || !IS_NODE) return undefined;
  const limit = process.getBuiltinModule('node:v8').getHeapStatistics().heap_size_limit / 2 ** 20;
  // V8 rounds the young generation up, to at most twice its size.
  return limit > old + 2 * young + 4 ? Math.round(limit) : undefined;
}

interface Loaded {
  exported?: Record<string, unknown>;
  middleware?: readonly Middleware[];
}

const NOTHING: Loaded = {};

async function load(setup: WorkerSetup): Promise<Loaded | LoadFailure> {
  const loaded = await loadModule(setup);
  if ('error' in loaded || setup.middleware === undefined) return loaded;
  try {
    const name = `The export ${quote(setup.middleware)}, which workerMiddleware names,`;
    return { ...loaded, middleware: middlewareOption(loaded.exported[setup.middleware] ?? null, name) };
  } catch (error) {
    return { error };
  }
}

/** A module without exports is most often one that a bundler took for a program, so a call of it says that. */
function withAdvice(exported: object): object {
  if (Object.keys(exported).length > 0) return exported;
  return remoteProxy<object>((method, args) => {
    // An instance of a class has methods without having keys.
    if (!hasMethod(exported, method)) throw noSuchMethod(method, NO_EXPORTS);
    return callMethod(exported, method, args);
  });
}

async function serve({ setup, claims, open }: Host): Promise<void> {
  const loaded = await load(setup);
  const { exported, middleware } = 'error' in loaded ? NOTHING : loaded;
  const codec = exported?.codec instanceof Codec ? exported.codec : undefined;
  const channel = open({ codec });
  const runner = new Runner(
    channel,
    { expose: exported && withAdvice(exported), middleware },
    setup.concurrency,
    claims,
  );
  const heapLimitMb = setup.limitsHeap ? excessHeapLimit() : undefined;
  if ('error' in loaded) runner.tell({ pool: 'loadFailed', ...loaded });
  else runner.tell({ pool: 'loaded', hasCodec: codec !== undefined, heapLimitMb });
  process.on('uncaughtExceptionMonitor', (error) => {
    // A thread's error reaches the pool by itself.
    if (isMainThread && process.listenerCount('uncaughtException') === 0) runner.tell({ pool: 'crashing', error });
  });
  await channel.closed;
  setTimeout(() => process.exit(), LINGER_MS).unref();
}

serve(isMainThread ? asProcess() : asThread());
