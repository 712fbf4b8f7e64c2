// Starts a worker of either kind.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MessageChannel, type ResourceLimits, Worker } from 'node:worker_threads';
import { reasonOf } from '../protocol/errors.ts';
import type { Channel } from '../src/channel/types.ts';
import { IS_NODE } from '../transports/internal/streams/node-internals.ts';
import { overPort } from '../transports/port/index.ts';
import { forkHelper, sharedExecArgv } from '../transports/process/fork.ts';
import { type Claims, FileClaims, MemoryClaims } from './claims.ts';
import { THREAD_HIGH_WATER_MARK, type WorkerSetup } from './messages.ts';
import type { PoolSettings } from './options.ts';

export interface Exit {
  /** Such as "exited with code 1". */
  how: string;
  cause: unknown;
}

/** A running thread or process, which does not keep this one alive. */
export interface Spawned {
  readonly channel: Channel;
  readonly claims: Claims | undefined;
  readonly exited: Promise<Exit>;
  kill(): void;
}

export function spawn(settings: PoolSettings): Spawned {
  const setup = { module: settings.module, concurrency: settings.concurrency, loader: loaderNeeded() };
  return (settings.kind === 'thread' ? spawnThread : spawnProcess)(workerProgram(settings.module), setup, settings);
}

function loaderNeeded(): WorkerSetup['loader'] {
  if (Symbol.for('ts-node.register.instance') in process) return 'ts-node';
  // Test runners take more than Node does by itself: enums, and imports without the true extension.
  return process.env.VITEST || process.env.JEST_WORKER_ID ? 'tsx' : undefined;
}

/** A bundler that took this file into an application has left the program behind, in the installed package. */
function workerProgram(module: string): URL {
  try {
    const program = new URL('./worker.ts', import.meta.url);
    if (existsSync(program)) return program;
  } catch {
    // A CommonJS bundle has no `import.meta`.
  }
  const manifest = createRequire(module).resolve('cablegram/package.json');
  return new URL('dist/pool-worker.js', pathToFileURL(manifest));
}

function spawnThread(
  program: URL,
  setup: WorkerSetup,
  { codec, env, execArgv, resourceLimits }: PoolSettings,
): Spawned {
  // A port of our own leaves `parentPort` to the module and to Node.
  const { port1, port2 } = new MessageChannel();
  const claims = new MemoryClaims();
  // A thread inherits the options, and one of them forbids it to run a file.
  const ownArgv = process.execArgv.some((arg) => arg.startsWith('--input-type')) ? sharedExecArgv() : undefined;
  const thread = new Worker(program, {
    workerData: { setup, port: port2, cells: claims.cells },
    transferList: [port2],
    execArgv: execArgv ? [...execArgv] : ownArgv,
    env,
    resourceLimits,
  });
  const channel = overPort(port1, { codec, highWaterMark: THREAD_HIGH_WATER_MARK });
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
  program: URL,
  setup: WorkerSetup,
  { codec, env, execArgv, resourceLimits }: PoolSettings,
): Spawned {
  const name = `cablegram-${process.pid}-${Math.random().toString(36).slice(2)}`;
  const claims = IS_NODE ? FileClaims.create(join(tmpdir(), name)) : undefined;
  try {
    const channel = forkHelper(program, {
      args: [JSON.stringify(setup), String(process.pid), ...(claims ? ['3'] : [])],
      stdio: ['ignore', 'inherit', 'inherit', ...(claims ? [claims.fd] : [])],
      execArgv: [...(execArgv ?? sharedExecArgv()), ...heapFlags(resourceLimits)],
      env,
      codec,
    });
    const child = channel.process;
    const exited = new Promise<Exit>((resolve) => {
      child.on('error', (cause) => child.pid ?? resolve({ how: `could not start: ${reasonOf(cause)}`, cause }));
      child.once('exit', (exitCode, signal) => {
        const isAbort = signal === 'SIGABRT' || exitCode === 134;
        const how = signal ? `was killed by ${signal}` : `exited with code ${exitCode}`;
        resolve({ how: isAbort ? `${how}, as happens when it is out of memory` : how, cause: { exitCode, signal } });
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
