// Tasks for workers. Each cost is the time of one task, or where the row says so its CPU time in all threads.
import { readdirSync, readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { inPackage } from '../corpus.ts';
import { linesOf, STREAMS, type Stream } from '../streams.ts';
import type { Row, Subject, Suite } from '../suite.ts';

const SIZE = 2;
const IN_FLIGHT = 200;
const WARM_UP_MS = 700;
/** With three threads at work on data of many shapes, the optimising compiler needs longer to finish beside them. */
const TREES_WARM_UP_MS = 2500;
const program = (name: string): URL => new URL(`../pool/${name}.js`, import.meta.url);
const TASKS = program('tasks');

type Method = 'add' | 'echo' | 'move';

interface Workers {
  run(method: Method, argument: never): Promise<unknown>;
  close(): unknown;
}

type Tasks = Record<Method, (argument: unknown) => Promise<unknown>>;

const ours = (kind: 'thread' | 'process') => async (): Promise<Workers> => {
  // Like the peers' minThreads, idleTimeout keeps the workers while other subjects have their turn.
  const options = { kind, size: SIZE, idleTimeout: Infinity, execArgv: [] };
  const workers = (await import('cablegram/pool')).pool<Tasks>(TASKS, options);
  const moving = workers.with({ transfer: true });
  return {
    run: (method, argument) => (method === 'move' ? moving.echo(argument) : workers.call[method](argument)),
    close: workers.close,
  };
};

async function piscina(): Promise<Workers> {
  const { Piscina } = await import('piscina');
  const workers = new Piscina({ filename: TASKS.href, minThreads: SIZE, maxThreads: SIZE, execArgv: [] });
  const filename = program('moving').href;
  return {
    run: (name, argument: Float64Array<ArrayBuffer>) =>
      workers.run(argument, name === 'move' ? { filename, transferList: [argument.buffer] as never } : { name }),
    close: () => workers.destroy(),
  };
}

const tinypool = (runtime: 'worker_threads' | 'child_process') => async (): Promise<Workers> => {
  const { Tinypool } = await import('tinypool');
  const workers = new Tinypool({ filename: TASKS.href, runtime, minThreads: SIZE, maxThreads: SIZE, execArgv: [] });
  return { run: (name, argument) => workers.run(argument, { name }), close: () => workers.destroy() };
};

const thread = (workerData: string): Worker => new Worker(program('thread'), { workerData, execArgv: [] });

async function ourThread(): Promise<Workers> {
  const [{ rpc }, { overPort }] = await Promise.all([import('cablegram/rpc'), import('cablegram/port')]);
  const worker = thread('cablegram');
  const tasks = rpc<Tasks>(overPort(worker), { transfer: ['move'] });
  return { run: (method, argument) => tasks[method](argument), close: () => worker.terminate() };
}

async function comlink(): Promise<Workers> {
  const { transfer, wrap } = await import('comlink');
  const adapter = 'comlink/dist/esm/node-adapter.mjs';
  const worker = thread('comlink').setMaxListeners(0);
  const tasks = wrap<Tasks>((await import(adapter)).default(worker));
  return {
    run: (method, argument: Float64Array<ArrayBuffer>) =>
      tasks[method](method === 'move' ? transfer(argument, [argument.buffer]) : argument),
    close: () => worker.terminate(),
  };
}

function postMessage(): Workers {
  const worker = thread('postMessage');
  let answer: (value: unknown) => void;
  worker.on('message', (value) => answer(value));
  const run = (_: Method, samples: Float64Array<ArrayBuffer>): Promise<unknown> =>
    new Promise((resolve) => {
      answer = resolve;
      worker.postMessage(samples, [samples.buffer]);
    });
  return { run, close: () => worker.terminate() };
}

/** Makes a function that runs `count` tasks, and checks their results. */
type Load = (workers: Workers) => { run(): Promise<unknown>; count: number; warmUpMs?: number };

/** `inFlight` loops, each of which awaits `each` tasks in turn. */
function loops(inFlight: number, each: number, task: (index: number) => Promise<void>): ReturnType<Load> {
  const loop = async (_: unknown, first: number): Promise<void> => {
    for (let i = 0; i < each; i++) await task(first * each + i);
  };
  return { run: () => Promise.all(Array.from({ length: inFlight }, loop)), count: inFlight * each };
}

const small =
  (inFlight: number, each: number): Load =>
  (workers) =>
    loops(inFlight, each, async (a) => {
      if ((await workers.run('add', { a, b: 1 } as never)) !== a + 1) throw new Error('A sum is wrong');
    });

/** Each message is parsed afresh, so that no pool has seen its objects. Parsing is part of every subject's time. */
const echoStream =
  (stream: Stream): Load =>
  (workers) => {
    const lines = linesOf(stream);
    const work = loops(IN_FLIGHT, Math.ceil(lines.length / IN_FLIGHT), async (index) => {
      const message = JSON.parse(lines[index % lines.length]);
      const back = (await workers.run('echo', message as never)) as object;
      if (Object.keys(back).length !== Object.keys(message).length) throw new Error('A message is wrong');
    });
    return { ...work, warmUpMs: 1000 };
  };

const moved: Load = (workers) => {
  let samples = new Float64Array(2 ** 20).fill(0.5);
  const work = loops(1, 100, async () => {
    const sent = samples;
    samples = (await workers.run('move', sent as never)) as typeof samples;
    if (sent.length > 0 || samples.at(-1) !== 0.5) throw new Error('The samples were not moved');
  });
  return { ...work, warmUpMs: 2000 };
};

type Start = () => Workers | Promise<Workers>;

/** A subject's rows share its workers, as the tasks of a real program would. */
const started = new Map<Start, Workers>();

function row(name: string, target: number | undefined, load: Load, own: Start, peers: Record<string, Start>): Row {
  const subject =
    (start: Start): Subject =>
    async () => {
      const isFirst = !started.has(start);
      const workers = started.get(start) ?? (await start());
      started.set(start, workers);
      const { warmUpMs = WARM_UP_MS, ...work } = load(workers);
      for (const end = performance.now() + warmUpMs; performance.now() < end; ) await work.run();
      return { ...work, close: () => isFirst && workers.close() };
    };
  const others = Object.entries(peers).map(([peer, start]) => [peer, subject(start)]);
  return { name, target, process: 'pool', ours: subject(own), peers: Object.fromEntries(others) };
}

type Parse = (source: string) => Promise<unknown>;

/** A pool parses a library's source files, and returns their syntax trees. */
const parsing =
  (open: () => Promise<{ parse: Parse; close(): unknown }>): Subject =>
  async () => {
    const { parse, close } = await open();
    const folder = inPackage('axios/lib');
    const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.js'));
    const sources = names.map((name) => readFileSync(`${folder}/${name}`, 'utf8'));
    async function read(): Promise<number> {
      const before = process.cpuUsage();
      const trees = (await Promise.all(sources.map((source) => parse(source)))) as { end: number }[];
      const { user, system } = process.cpuUsage(before);
      if (trees.some(({ end }, index) => end !== sources[index].length)) throw new Error('A tree is wrong');
      return (user + system) / sources.length;
    }
    for (const end = performance.now() + TREES_WARM_UP_MS; performance.now() < end; ) await read();
    return { read, close };
  };

const SYNTAX_TREES: Row = {
  name: "a pool of threads that returns acorn's syntax trees: CPU time",
  unit: 'µs',
  target: 1.1,
  ours: parsing(async () => {
    const module = program('parsing-with-codec');
    const [{ pool }, { codec }] = await Promise.all([import('cablegram/pool'), import(module.href)]);
    const workers = pool<{ parse: Parse }>(module, { size: SIZE, idleTimeout: Infinity, execArgv: [], codec });
    return { parse: workers.call.parse, close: workers.close };
  }),
  peers: {
    piscina: parsing(async () => {
      const { Piscina } = await import('piscina');
      const options = { filename: program('parsing').href, name: 'parse', execArgv: [] };
      const workers = new Piscina({ ...options, minThreads: SIZE, maxThreads: SIZE });
      return { parse: (source) => workers.run(source), close: () => workers.destroy() };
    }),
  },
};

const ourThreads = ours('thread');
const THREAD_POOLS = { piscina, tinypool: tinypool('worker_threads') };
const PROCESS_POOLS = { tinypool: tinypool('child_process') };

const suite: Suite = () => [
  row('a pool of threads: small tasks', 2.5, small(IN_FLIGHT, 10), ourThreads, THREAD_POOLS),
  ...STREAMS.filter(({ heldOut }) => heldOut).map((stream) => ({
    ...row(stream.name, 1.5, echoStream(stream), ourThreads, THREAD_POOLS),
    group: 'a pool of threads: held-out messages there and back',
  })),
  SYNTAX_TREES,
  row('a pool of threads: one small task at a time', undefined, small(1, 200), ourThreads, THREAD_POOLS),
  row('a pool of processes: small tasks', 4, small(IN_FLIGHT, 10), ours('process'), PROCESS_POOLS),
  row('calls to a worker thread, 200 in flight', undefined, small(IN_FLIGHT, 10), ourThread, { comlink }),
  row('8 MiB to a worker and back, moved', 0.6, moved, ourThreads, { postMessage, piscina, comlink }),
];

export default suite;
