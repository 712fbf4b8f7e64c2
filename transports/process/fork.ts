import type { ChildProcess, SpawnOptions, StdioOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { FramedChannel } from '../../src/channel/channel.ts';
import { transportError } from '../../src/channel/guard.ts';
import { Inlet } from '../../src/channel/inlet.ts';
import { amountOption, badOption, channelSettings } from '../../src/channel/options.ts';
import { deferred, ignore, quiet } from '../../src/channel/promises.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Transport } from '../../src/channel/transport.ts';
import type { Channel, ChannelOptions } from '../../src/channel/types.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { builtin } from '../internal/builtin.ts';
import { withOnRead } from '../internal/streams/node-internals.ts';
import { directSocket } from '../internal/streams/socket-transport.ts';
import { LauncherTransport } from './launcher.ts';
import { type ChildSetup, DONE_BYTE, LINK_VARIABLE, MESSAGE_MS, PROCESS_CONNECTION, SETUP_VARIABLE } from './setup.ts';

/** The options of {@link fork}: those of a channel, those of Node's `spawn`, and these. */
export interface ForkOptions<In = unknown> extends ChannelOptions<In>, SpawnOptions {
  /** The child's arguments. */
  args?: readonly string[];
  /** The program to run, which may be a launcher such as tsx. Default: this process's executable. */
  execPath?: string;
  /** Default: this process's Node options, such as a TypeScript loader, without those that cannot be shared. */
  execArgv?: readonly string[];
  /** How long, in ms, the child may outlive this process. Default 500, or 10,000 if the child handles a signal. */
  grace?: number;
}

/** The parent's end of a channel to a child process. */
export interface ChildChannel<Out = unknown, In = Out> extends Channel<Out, In> {
  /** The child. Closing the channel does not kill it; `process.kill()` does. */
  readonly process: ChildProcess;
}

const OWN_OPTIONS = ['args', 'execPath', 'execArgv', 'grace'];
const SPAWN_OPTIONS = [
  ...['cwd', 'env', 'argv0', 'stdio', 'detached', 'uid', 'gid', 'serialization', 'shell', 'signal', 'timeout'],
  ...['killSignal', 'windowsHide', 'windowsVerbatimArguments'],
];

/** How long the end of the link waits for the child's exit, to say what became of it. */
const EXIT_WAIT_MS = 1000;

/**
 * Starts a Node module in a child process, which calls `parent()` for the other end of the channel.
 *
 * @example
 * ```ts
 * import { fork } from 'cablegram/process';
 *
 * const child = fork(new URL('child.js', import.meta.url));
 * await child.send({ samples: new Float32Array(1024) });
 * console.log(await child.receive());
 * await child.close();
 * ```
 */
export function fork<Out = unknown, In = Out>(module: string | URL, options?: ForkOptions<In>): ChildChannel<Out, In> {
  return open(module, options, false);
}

/** As `fork`, for a child that does not keep this process alive, and has no reason to outlive it. */
export const forkHelper = (module: string | URL, options: ForkOptions): ChildChannel => open(module, options, true);

function open<Out, In>(
  module: string | URL,
  given: ForkOptions<In> | undefined,
  isHelper: boolean,
): ChildChannel<Out, In> {
  const settings = channelSettings(given, [...OWN_OPTIONS, ...SPAWN_OPTIONS], 'fork', LOCAL_LIMITS, defaultCodec);
  const options = given ?? {};
  const { child, link, launcher, path, jobsDone } = startChild(module, options, isHelper);
  const inlet = new ExitInlet(child, path);
  let transport: Transport;
  if (!link) {
    launcher?.stopListening();
    transport = deadTransport(inlet);
  } else if (launcher) {
    transport = launcher.attach(child, link, inlet);
  } else {
    const direct = directSocket((onread) => withOnRead(link, onread), inlet);
    transport = direct.transport;
    if (isHelper) direct.socket.unref();
  }
  if (isHelper) child.unref();
  const channel = Object.assign(new FramedChannel<Out, In>(transport, settings, PROCESS_CONNECTION), {
    process: child,
  });
  if (jobsDone) {
    const close = channel.close.bind(channel);
    channel.close = (options) => quiet(close(options).then(jobsDone));
  }
  return channel;
}

interface Started {
  child: ChildProcess;
  path: string;
  link: Socket | undefined;
  launcher: LauncherTransport | undefined;
  /** Present if the child dies with this process. Resolves when it has worked through its messages. */
  jobsDone: (() => Promise<void>) | undefined;
}

function startChild(module: string | URL, options: ForkOptions, isHelper: boolean): Started {
  const { args = [], execPath = process.execPath, execArgv = sharedExecArgv(), env = process.env, grace } = options;
  if (!(module instanceof URL || (typeof module === 'string' && module))) throw badOption('module', 'a path or a URL');
  for (const [name, list] of Object.entries({ args, execArgv })) {
    if (!Array.isArray(list)) throw badOption(name, 'an array of strings');
  }
  amountOption(grace, 'grace', 0);
  const stdio = standardStreams(options.stdio);
  const hasLifeline = !options.detached;
  // Windows kills a child with its parent unless it is detached, and a detached one cannot use the console.
  const isInJob = process.platform === 'win32' && hasLifeline && !isHelper;
  const reportsDone = isInJob && usesTerminal(stdio);
  // On Windows a plain pipe that is used in both directions can deadlock.
  const descriptors = (hasLifeline ? ['link', 'lifeline'] : ['link']).map(() => stdio.push('overlapped') - 1);
  const mayBeLaunched = execPath !== process.execPath || execArgv.some((arg) => /^--watch/.test(arg));
  const launcher = mayBeLaunched ? LauncherTransport.listen(hasLifeline) : undefined;
  const setup: ChildSetup = { grace: grace?.toString(), fallback: launcher?.addresses, reportsDone };
  let path: string;
  let child: ChildProcess;
  try {
    path = module instanceof URL || module.startsWith('file:') ? fileURLToPath(module) : module;
    child = builtin('node:child_process').spawn(
      execPath,
      [...execArgv, path.startsWith('-') ? `./${path}` : path, ...args],
      {
        ...Object.fromEntries(Object.entries(options).filter(([name]) => SPAWN_OPTIONS.includes(name))),
        ...(isInJob && !reportsDone && { detached: true }),
        env: { ...env, [LINK_VARIABLE]: descriptors.join(), [SETUP_VARIABLE]: JSON.stringify(setup) },
        stdio,
      },
    );
  } catch (cause) {
    launcher?.stopListening();
    const code = (cause as NodeJS.ErrnoException).syscall ? 'IO' : 'BAD_OPTION';
    throw new CablegramError(code, `Cannot fork ${quote(String(module), 200)}: ${reasonOf(cause)}`, { cause });
  }
  const [link, lifeline] = descriptors.map((fd) => child.stdio?.[fd] as Socket | undefined);
  // The lifeline outlasts the channel, and the child sees it close when this process dies.
  lifeline?.on('error', ignore).unref();
  child.once('exit', () => lifeline?.destroy());
  return { child, link, launcher, path, jobsDone: reportsDone && lifeline ? doneReport(lifeline) : undefined };
}

function usesTerminal(stdio: Exclude<StdioOptions, string>): boolean {
  const own = [undefined, process.stdout, process.stderr];
  return stdio.some((entry, fd) => (entry === 'inherit' ? own[fd] : (entry as { isTTY?: boolean }))?.isTTY);
}

/** The child writes a byte to its lifeline as it makes progress, and another when it is done. */
function doneReport(lifeline: Socket): () => Promise<void> {
  const { promise, resolve } = deferred();
  let silence: Watchdog | undefined;
  lifeline
    .on('data', (bytes) => (bytes.includes(DONE_BYTE) ? resolve() : silence?.feed()))
    .once('close', () => resolve());
  return () => {
    silence ??= Watchdog.deadline(MESSAGE_MS, resolve);
    return promise.then(() => silence?.stop());
  };
}

function standardStreams(stdio: StdioOptions = 'inherit'): Exclude<StdioOptions, string> {
  if (!Array.isArray(stdio)) return [stdio, stdio, stdio];
  return Array.from({ length: Math.max(3, stdio.length) }, (_, fd) => stdio[fd]);
}

/** Leaves out the options that would make the child run our script, wait for a debugger or watch files. */
export function sharedExecArgv(): string[] {
  const shared: string[] = [];
  let dropped = false;
  for (const arg of process.execArgv) {
    if (arg.startsWith('-'))
      dropped = /^(-[epi]|-pe|--(eval|print|interactive|input-type|test)(=|$)|--inspect|--watch)/.test(arg);
    if (!dropped) shared.push(arg);
  }
  return shared;
}

/** For a child that could not even be given its pipes. Its 'error' event follows. */
function deadTransport(inlet: Inlet): Transport {
  inlet.end();
  return { start: (receiver) => inlet.attach(receiver), write: ignore, close: ignore, abort: ignore };
}

/** Holds back the end of the link until it can say how the child ended. */
class ExitInlet extends Inlet {
  private fate: CablegramError | undefined;
  private waiting: Watchdog | undefined;

  constructor(child: ChildProcess, path: string) {
    super();
    const name = `The child process ${quote(path, 200)}`;
    child.on('error', (cause) => {
      if (child.pid === undefined) this.learn(`${name} could not start: ${reasonOf(cause)}`, cause);
    });
    child.once('exit', (exitCode, signal) => {
      const how = signal ? `was killed by ${signal}` : `exited with code ${exitCode}`;
      this.learn(`${name} ${how} without closing its channel`, { exitCode, signal });
    });
  }

  override end(cause?: unknown): void {
    if (this.fate) super.end(this.fate);
    else this.waiting ??= Watchdog.deadline(EXIT_WAIT_MS, () => super.end(transportError(cause))).unref();
  }

  private learn(message: string, cause: unknown): void {
    this.fate = new CablegramError('CLOSED', message, { cause });
    if (!this.waiting) return;
    this.waiting.stop();
    super.end(this.fate);
  }
}
