// Starts a worker of either kind.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MessageChannel, type ResourceLimits, Worker } from 'node:worker_threads';
import { reasonOf } from '../protocol/errors.ts';
import { ignore } from '../src/channel/promises.ts';
import type { Channel } from '../src/channel/types.ts';
import { IS_NODE } from '../transports/internal/streams/node-internals.ts';
import { overPort } from '../transports/port/index.ts';
import { forkHelper, sharedExecArgv } from '../transports/process/fork.ts';
import { type Claims, FileClaims, MemoryClaims } from './claims.ts';
import { PROGRAM_SIGNALS, THREAD_HIGH_WATER_MARK, type WorkerSetup } from './messages.ts';
import type { PoolSettings } from './options.ts';
import { printOutput } from './output.ts';
import { PROGRAM_TEXT, programFile } from './program.ts';

export interface Exit {
  /** Such as "exited with code 1". */
  how: string;
  cause: unknown;
  /** It died of a signal that was meant for the program, which it ignores only once Node has started. */
  wasInterrupted?: boolean;
}

/** A running thread or process, which does not keep this one alive. */
export interface Spawned {
  readonly channel: Channel;
  readonly claims: Claims | undefined;
  readonly exited: Promise<Exit>;
  kill(): void;
}

export function spawn(settings: PoolSettings, isSecondTry: boolean): Spawned {
  const file = programFile();
  const setup: WorkerSetup = {
    module: settings.module,
    // These runners install no loader that a worker could find, so their variables are the only sign of them.
    isCompiledByRunner: Boolean(process.env.VITEST || process.env.JEST_WORKER_ID),
    concurrency: settings.concurrency,
    middleware: settings.workerMiddleware,
    hasTsNode: Symbol.for('ts-node.register.instance') in process,
    isSecondTry,
    isBundled: file === undefined,
    limitsHeap: settings.resourceLimits?.maxOldGenerationSizeMb !== undefined,
  };
  return (settings.kind === 'thread' ? spawnThread : spawnProcess)(file, setup, settings);
}

/** A thread inherits the program's options, and `--input-type` forbids it to begin with a file. */
function threadEntry(file: URL | undefined): URL {
  const options = [...process.execArgv, process.env.NODE_OPTIONS ?? ''];
  if (file && !options.some((option) => option.includes('--input-type'))) return file;
  const text = file ? `import ${JSON.stringify(file.href)}` : PROGRAM_TEXT;
  return new URL(`data:text/javascript,${encodeURIComponent(text)}`);
}

function spawnThread(
  file: URL | undefined,
  setup: WorkerSetup,
  { codec, env, execArgv, resourceLimits }: PoolSettings,
): Spawned {
  // A port of our own leaves `parentPort` to the module and to Node.
  const { port1, port2 } = new MessageChannel();
  const claims = new MemoryClaims();
  const output = IS_NODE ? new MessageChannel() : undefined;
  const thread = new Worker(threadEntry(file), {
    workerData: { setup, port: port2, cells: claims.cells, output: output?.port2 },
    transferList: output ? [port2, output.port2] : [port2],
    execArgv: execArgv && [...execArgv],
    env,
    resourceLimits,
  });
  const channel = overPort(port1, { codec, highWaterMark: THREAD_HIGH_WATER_MARK });
  if (output) thread.once('exit', printOutput(output.port1));
  const exited = new Promise<Exit>((resolve) => {
    let failure: Exit | undefined;
    thread.on('error', (cause) => {
      failure = { how: `failed: ${reasonOf(cause)}`, cause };
    });
    thread.once('exit', (exitCode) => resolve(failure ?? { how: `exited with code ${exitCode}`, cause: { exitCode } }));
  });
  port1.unref();
  thread.unref();
  return { channel, claims, exited, kill: () => void thread.terminate() };
}

function spawnProcess(
  file: URL | undefined,
  setup: WorkerSetup,
  { codec, env, execArgv, resourceLimits }: PoolSettings,
): Spawned {
  const name = `cablegram-${process.pid}-${Math.random().toString(36).slice(2)}`;
  const claims = IS_NODE ? FileClaims.create(join(tmpdir(), name)) : undefined;
  try {
    // The text is too long for an argument, so Node reads it from its input. The name is then only for `ps` to show.
    const channel = forkHelper(file ?? 'cablegram-worker', {
      args: [JSON.stringify(setup), String(process.pid), claims ? '3' : '-1'],
      stdio: [file ? 'ignore' : 'pipe', 'inherit', 'inherit', ...(claims ? [claims.fd] : [])],
      execArgv: [...(execArgv ?? sharedExecArgv()), ...heapFlags(resourceLimits), ...(file ? [] : ['-'])],
      env,
      codec,
    });
    const child = channel.process;
    child.stdin?.on('error', ignore).end(PROGRAM_TEXT);
    const exited = new Promise<Exit>((resolve) => {
      child.on('error', (cause) => child.pid ?? resolve({ how: `could not start: ${reasonOf(cause)}`, cause }));
      child.once('exit', (exitCode, signal) => {
        const isAbort = signal === 'SIGABRT' || exitCode === 134;
        const how = signal ? `was killed by ${signal}` : `exited with code ${exitCode}`;
        resolve({
          how: isAbort ? `${how}, as happens when it is out of memory` : how,
          cause: { exitCode, signal },
          wasInterrupted: signal !== null && PROGRAM_SIGNALS.includes(signal),
        });
      });
    });
    return { channel, claims, exited, kill: () => void child.kill('SIGKILL') };
  } catch (error) {
    claims?.close();
    throw error;
  }
}

/** A process cannot be given a stack or a code range in this way. */
function heapFlags({ maxOldGenerationSizeMb: old, maxYoungGenerationSizeMb: young }: ResourceLimits = {}): string[] {
  // The young generation is three semi-spaces.
  const flags = { 'max-old-space-size': old, 'max-semi-space-size': young && young / 3 };
  return Object.entries(flags).flatMap(([flag, size]) =>
    size && size < Infinity ? [`--${flag}=${Math.ceil(size)}`] : [],
  );
}
