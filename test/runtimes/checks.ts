// Each check is given the command of the runtime for the far end, and a scratch folder. They run in programs/probe.ts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { WebSocketServer } from 'ws';
import { pool } from '../../pool/index.ts';
import { loadFile, saveFile } from '../../src/file/index.ts';
import * as nats from '../../transports/nats/index.ts';
import { overPort } from '../../transports/port/index.ts';
import { fork } from '../../transports/process/index.ts';
import * as serial from '../../transports/serial/index.ts';
import * as socket from '../../transports/socket/index.ts';
import { overStream } from '../../transports/stream/index.ts';
import * as websocket from '../../transports/websocket/index.ts';
import { Cutter } from '../support/cutter.ts';
import { NatsServer } from '../support/nats.ts';
import { findProgram } from '../support/programs.ts';
import { assertSame } from '../support/same.ts';
import { terminalPair } from '../support/terminals.ts';
import { values } from '../support/values.ts';
import { converse, eachValue, serve } from './exchange.ts';
import { codec, PORTABLE_CHECKS, token } from './portable.ts';

async function endsWell(child, conversation) {
  const [[code]] = await Promise.all([once(child, 'exit'), conversation]);
  if (code !== 0) throw new Error(`The far end exited with code ${code}`);
}

function startPeer({ far: [program, ...args], folder }, link, options = {}) {
  const stdio = ['pipe', 'pipe', 'inherit'];
  return spawn(program, [...args, join(folder, 'peer.js'), link, JSON.stringify(options)], { stdio });
}

/** Listens here, and has the far end connect with the options that `dial` makes from the address. */
async function overNetwork(setting, link, options, dial) {
  let onChannel;
  const conversation = new Promise((resolve) => {
    onChannel = resolve;
  }).then(converse);
  const server = await { socket, websocket }[link].listen({ ...options, codec, token }, onChannel);
  await endsWell(startPeer(setting, link, { ...(await dial(server.address)), token }), conversation);
  await server.close();
}

const certificate = ({ folder }) => JSON.parse(readFileSync(join(folder, 'certificate.json'), 'utf8'));

/** Has a client converse with a server that gives its sockets to `overWebSocket`, which must demand the token. */
export async function expectGuarded(url) {
  assertSame(await websocket.connect(url, { codec, token: 'wrong' }).catch(({ code }) => code), 'REFUSED');
  assertSame(await websocket.connect(url, { codec }).catch(({ code }) => code), 'REFUSED');
  await converse(await websocket.connect(url, { codec, token }));
}

const accept = (socket) => serve(websocket.overWebSocket(socket, { codec, token }));

async function overPool({ folder }, kind) {
  const workers = pool(join(folder, 'tasks.js'), { kind, size: 2 });
  await eachValue(workers.call.echo);
  const streamed = [];
  for await (const item of workers.call.each(1, 2n)) streamed.push(item);
  assertSame(streamed, [1, 2n]);
  // A task that never yields is stopped by ending its worker, and the pool goes on.
  assertSame(
    await workers
      .with({ timeout: 200 })
      .spin()
      .catch(({ code }) => code),
    'TIMEOUT',
  );
  assertSame(await workers.call.echo('again'), 'again');
  await workers.close();
}

/** These need one runtime. */
export const LOCAL_CHECKS = {
  ...PORTABLE_CHECKS,
  async files({ folder }) {
    const all = () => values.map(({ make }) => make());
    await saveFile(join(folder, 'saved'), all());
    assertSame(await loadFile(join(folder, 'saved')), all());
  },
  async overWebSocket() {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', accept);
    await once(server, 'listening');
    await expectGuarded(`ws://127.0.0.1:${server.address().port}`);
    server.close();
    if (!globalThis.Deno) return;
    const own = Deno.serve({ hostname: '127.0.0.1', port: 0, onListen() {} }, (request) => {
      const { socket, response } = Deno.upgradeWebSocket(request);
      accept(socket);
      return response;
    });
    await expectGuarded(`ws://127.0.0.1:${own.addr.port}`);
    await own.shutdown();
  },
  /** The ends share a thread, so each finds a full socket when its turn comes, and answers while it is reading. */
  async 'TLS with a backlog'(setting) {
    const tls = certificate(setting);
    const server = await socket.listen({ tls }, (channel) => channel.onMessage((message) => channel.send(message)));
    const channel = await socket.connect({ ...server.address, tls: { ca: tls.cert } });
    const text = 'x'.repeat(100_000);
    const ids = Array.from({ length: 300 }, (_, id) => id);
    const received = Promise.all(ids.map(() => channel.receive()));
    await Promise.all(ids.map((id) => channel.send({ id, text })));
    assertSame(
      await received,
      ids.map((id) => ({ id, text })),
    );
    await channel.close();
    await server.close();
  },
  'thread pool': (setting) => overPool(setting, 'thread'),
  'process pool': (setting) => overPool(setting, 'process'),
  async worker({ folder }) {
    const worker = new Worker(join(folder, 'peer.js'));
    await endsWell(worker, converse(overPort(worker, { codec })));
  },
};

/** These need one runtime and a system program. */
export const PROGRAM_CHECKS = {
  async NATS() {
    const broker = await new NatsServer(findProgram('nats-server')).start();
    process.once('exit', () => broker.kill());
    const options = { nats: await broker.connect(), subject: 'runtimes', codec };
    const server = await nats.listen(options, serve);
    await converse(await nats.connect(options));
    await server.close();
    await options.nats.close();
    await broker.kill();
  },
  async 'serial port'() {
    const { paths, unplug } = await terminalPair(findProgram('socat'));
    process.once('exit', unplug);
    const [near, far] = await Promise.all(paths.map((path) => serial.connect({ path, baudRate: 115_200, codec })));
    serve(far);
    await Promise.all([converse(near), far.closed]);
    await unplug();
  },
};

/** These join two. */
export const LINK_CHECKS = {
  async 'child process'({ far: [execPath, ...execArgv], folder }) {
    const child = fork(join(folder, 'peer.js'), { args: ['process'], execPath, execArgv, codec });
    await endsWell(child.process, converse(child));
  },
  async stdio(setting) {
    const child = startPeer(setting, 'stdio');
    await endsWell(child, converse(overStream({ readable: child.stdout, writable: child.stdin }, { codec })));
  },
  TCP: (setting) => overNetwork(setting, 'socket', { port: 0 }, (address) => address),
  'Unix socket': (setting) =>
    overNetwork(setting, 'socket', { path: join(setting.folder, `${process.pid}.sock`) }, (address) => address),
  TLS(setting) {
    const tls = certificate(setting);
    return overNetwork(setting, 'socket', { port: 0, tls }, (address) => ({ ...address, tls: { ca: tls.cert } }));
  },
  WebSocket: (setting) => overNetwork(setting, 'websocket', {}, ({ port }) => ({ url: `ws://127.0.0.1:${port}` })),
  async reconnect(setting) {
    const cutter = new Cutter(0);
    cutter.nextBudget = () => 2_500_000;
    await overNetwork(setting, 'websocket', {}, async ({ port }) => {
      cutter.targetPort = port;
      return { url: `ws://127.0.0.1:${(await cutter.start()).port}`, reconnect: { maxDelay: 10 } };
    });
    cutter.close();
    if (cutter.cuts < 2) throw new Error(`The link was cut only ${cutter.cuts} times`);
  },
};
