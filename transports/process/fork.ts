import { type ChildProcess, type SpawnOptions, type StdioOptions, spawn } from 'node:child_process';
import { type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';
import { fileURLToPath } from 'node:url';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { LinkChannel } from '../../src/channel/channel.ts';
import { linkError } from '../../src/channel/link.ts';
import { badOption, channelSettings } from '../../src/channel/options.ts';
import { ignore } from '../../src/channel/promises.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Transport } from '../../src/channel/transport.ts';
import type { Channel, ChannelOptions } from '../../src/channel/types.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { Relay } from '../internal/streams/relay.ts';
import { directSocket, IS_NODE } from '../internal/streams/socket-transport.ts';
import { LINK_VARIABLE, PROCESS_LINK } from './link.ts';

export interface ForkOptions<In = unknown> extends ChannelOptions<In>, SpawnOptions {
  args?: readonly string[];
  /** Default: this process's executable. */
  execPath?: string;
  /** Default: this process's Node options, such as a TypeScript loader, without those that cannot be shared. */
  execArgv?: readonly string[];
}

export interface ChildChannel<Out = unknown, In = Out> extends Channel<Out, In> {
  readonly process: ChildProcess;
}

const SPAWN_OPTIONS = [
  ...['cwd', 'env', 'argv0', 'stdio', 'detached', 'uid', 'gid', 'serialization', 'shell', 'signal', 'timeout'],
  ...['killSignal', 'windowsHide', 'windowsVerbatimArguments'],
];

/** How long the end of the link waits for the child's exit, to say what became of it. */
const EXIT_WAIT_MS = 1000;

/** Starts a Node module in a child process, which calls `parent()` for the other end of the channel. */
export function fork<Out = unknown, In = Out>(module: string | URL, options?: ForkOptions<In>): ChildChannel<Out, In> {
  const settings = channelSettings(options, ['args', 'execPath', 'execArgv', ...SPAWN_OPTIONS], 'fork', LOCAL_LIMITS);
  const { child, link, path } = startChild(module, options ?? {});
  const relay = new ExitRelay(child, path);
  const transport = link ? directSocket((onread) => withOnRead(link, onread), relay).transport : deadTransport(relay);
  return Object.assign(new LinkChannel<Out, In>(transport, settings, PROCESS_LINK), { process: child });
}

function startChild(module: string | URL, options: ForkOptions): { child: ChildProcess; link?: Socket; path: string } {
  const { args = [], execPath = process.execPath, execArgv = sharedExecArgv(), env = process.env } = options;
  if (!(module instanceof URL || (typeof module === 'string' && module))) throw badOption('module', 'a path or a URL');
  for (const [name, list] of Object.entries({ args, execArgv })) {
    if (!Array.isArray(list)) throw badOption(name, 'an array of strings');
  }
  const stdio = standardStreams(options.stdio);
  // On Windows a plain pipe that is used in both directions can deadlock.
  const descriptors = (options.detached ? ['link'] : ['link', 'lifeline']).map(() => stdio.push('overlapped') - 1);
  let path: string;
  let child: ChildProcess;
  try {
    path = module instanceof URL || module.startsWith('file:') ? fileURLToPath(module) : module;
    child = spawn(execPath, [...execArgv, path.startsWith('-') ? `./${path}` : path, ...args], {
      ...Object.fromEntries(Object.entries(options).filter(([name]) => SPAWN_OPTIONS.includes(name))),
      env: { ...env, [LINK_VARIABLE]: descriptors.join() },
      stdio,
    });
  } catch (cause) {
    const code = (cause as NodeJS.ErrnoException).syscall ? 'IO' : 'BAD_OPTION';
    throw new CablegramError(code, `Cannot fork ${quote(String(module), 200)}: ${reasonOf(cause)}`, { cause });
  }
  const [link, lifeline] = descriptors.map((fd) => child.stdio?.[fd] as Socket | undefined);
  // Nothing is ever written to the lifeline. It outlasts the channel, and the child sees it close when this process dies.
  lifeline?.on('error', ignore).unref();
  child.once('exit', () => lifeline?.destroy());
  return { child, link, path };
}

function standardStreams(stdio: StdioOptions = 'inherit'): Exclude<StdioOptions, string> {
  if (!Array.isArray(stdio)) return [stdio, stdio, stdio];
  return Array.from({ length: Math.max(3, stdio.length) }, (_, fd) => stdio[fd]);
}

/** Leaves out the options that would make the child run our script, wait for a debugger or watch files. */
function sharedExecArgv(): string[] {
  const shared: string[] = [];
  let dropped = false;
  for (const arg of process.execArgv) {
    if (arg.startsWith('-'))
      dropped = /^(-[epi]|-pe|--(eval|print|interactive|input-type|test)(=|$)|--inspect|--watch)/.test(arg);
    if (!dropped) shared.push(arg);
  }
  return shared;
}

/**
 * `spawn` has no way to ask for `onread`, so the handle is moved to a socket that has it, which makes large arrays
 * arrive without a copy. This leans on Node's internals; where they look different, the socket is used as it is.
 */
function withOnRead(socket: Socket, onread: OnReadOpts): Socket {
  const inside = socket as { _handle?: { useUserBuffer?: unknown } | null };
  const handle = inside._handle;
  if (typeof handle?.useUserBuffer !== 'function' || !IS_NODE) return socket;
  inside._handle = null;
  socket.destroy();
  return new Socket({ handle, onread } as SocketConstructorOpts);
}

/** For a child that could not even be given its pipes. Its 'error' event follows. */
function deadTransport(relay: Relay): Transport {
  relay.end();
  return { start: (receiver) => relay.attach(receiver), write: ignore, close: ignore, abort: ignore };
}

/** Holds back the end of the link until it can say how the child ended. */
class ExitRelay extends Relay {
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
    else this.waiting ??= Watchdog.deadline(EXIT_WAIT_MS, () => super.end(linkError(cause))).unref();
  }

  private learn(message: string, cause: unknown): void {
    this.fate = new CablegramError('CLOSED', message, { cause });
    if (!this.waiting) return;
    this.waiting.stop();
    super.end(this.fate);
  }
}
