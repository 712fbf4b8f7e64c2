// Each check is given the command of the runtime for the far end, and a scratch folder. They run in programs/probe.ts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MessageChannel, Worker } from 'node:worker_threads';
import { loadFile, saveFile } from '../../src/file/index.ts';
import * as nats from '../../transports/nats/index.ts';
import { overPort } from '../../transports/port/index.ts';
import { fork } from '../../transports/process/index.ts';
import * as serial from '../../transports/serial/index.ts';
import * as socket from '../../transports/socket/index.ts';
import { overStream } from '../../transports/stream/index.ts';
import * as websocket from '../../transports/websocket/index.ts';
import { makeCodec } from '../rpc/service.ts';
import { Cutter } from '../support/cutter.ts';
import { formats } from '../support/formats.ts';
import { NatsServer } from '../support/nats.ts';
import { findProgram } from '../support/programs.ts';
import { assertSame } from '../support/same.ts';
import { terminalPair } from '../support/terminals.ts';
import { values } from '../support/values.ts';
import { checkClone, checkTable, converse, serve } from './exchange.ts';

const codec = makeCodec();
const token = 'a shared secret';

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
  let accept;
  const conversation = new Promise((resolve) => {
    accept = resolve;
  }).then(converse);
  const server = await { socket, websocket }[link].listen({ ...options, codec, token }, accept);
  await endsWell(startPeer(setting, link, { ...(await dial(server.address)), token }), conversation);
  await server.close();
}

const certificate = ({ folder }) => JSON.parse(readFileSync(join(folder, 'certificate.json'), 'utf8'));

/** These need one runtime. */
export const LOCAL_CHECKS = {
  async 'values in every format'() {
    for (const format of formats) await checkTable(format);
    await checkClone();
  },
  async files({ folder }) {
    const all = () => values.map(({ make }) => make());
    await saveFile(join(folder, 'saved'), all());
    assertSame(await loadFile(join(folder, 'saved')), all());
  },
  async 'web streams'() {
    const [out, back] = [new TransformStream(), new TransformStream()];
    serve(overStream({ readable: out.readable, writable: back.writable }, { codec }));
    await converse(overStream({ readable: back.readable, writable: out.writable }, { codec }));
  },
  async MessagePort() {
    const { port1, port2 } = new MessageChannel();
    serve(overPort(port2, { codec }));
    await converse(overPort(port1, { codec }));
  },
  async 'worker thread'({ folder }) {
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
    await overNetwork(setting, 'socket', { port: 0 }, async ({ port }) => {
      cutter.targetPort = port;
      return { port: (await cutter.start()).port, reconnect: { maxDelay: 10 } };
    });
    cutter.close();
    if (cutter.cuts < 2) throw new Error(`The link was cut only ${cutter.cuts} times`);
  },
};
