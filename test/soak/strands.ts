// Each kind of traffic, with the faults that it is put through.
import assert from 'node:assert';
import { once } from 'node:events';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { SerialPort } from 'serialport';
import { statsOf, subchannel } from '../../src/index.ts';
import { type Remote, rpc } from '../../src/rpc/index.ts';
import * as overNats from '../../transports/nats/index.ts';
import { fork } from '../../transports/process/index.ts';
import { overSerial } from '../../transports/serial/index.ts';
import * as socket from '../../transports/socket/index.ts';
import * as websocket from '../../transports/websocket/index.ts';
import { Cutter } from '../support/cutter.ts';
import { NatsServer } from '../support/nats.ts';
import { findProgram } from '../support/programs.ts';
import { terminalPair } from '../support/terminals.ts';
import { noise } from '../transports/serial/wire.ts';
import { poolStrand } from './pool.ts';
import { allFreed, session } from './references.ts';
import type { Control, Counter } from './server.ts';
import { Conversation, codec, message } from './traffic.ts';

export interface Strand {
  /** Works while `goOn` says so, with at least one fault, and resolves when all that it sent is accounted for. */
  round(goOn: () => boolean, ms: number): Promise<unknown>;
  counts(): { messages: number; faults: number };
  finish?(): Promise<unknown>;
}

/** Gives nothing if a program that it needs is missing. What it starts must end when this process exits. */
type Opener = (server: Remote<Control>, random: () => number) => Promise<Strand | undefined>;

const dialSocket = (port: number, options = {}) => socket.connect({ codec, port, ...options });
const dialWebSocket = (port: number, options = {}) =>
  websocket.connect(`ws://127.0.0.1:${port}`, { codec, ...options });

/** A channel with `reconnect`, whose connections each last for 100 bytes to 10 MB. */
async function cutChannel(dial: typeof dialSocket, port: number, random: () => number, options = {}) {
  const cutter = await new Cutter(port).start();
  const channel = await dial(cutter.port, { reconnect: { maxDelay: 50 }, ...options });
  cutter.nextBudget = () => Math.floor(10 ** (2 + 5 * random()));
  return { channel, cutter, cutSoon: () => cutter.cutAfter(Math.ceil(20 * random())) };
}

function withCuts(dial: typeof dialSocket, listener: 'socket' | 'websocket'): Opener {
  return async (server, random) => {
    const { channel, cutter, cutSoon } = await cutChannel(dial, await server[listener](), random);
    const conversation = new Conversation(channel, random);
    return {
      round(goOn) {
        cutSoon();
        return conversation.talk(goOn);
      },
      counts: () => ({ messages: conversation.echoed, faults: cutter.cuts }),
      finish: () => conversation.finish(),
    };
  };
}

/** Two subchannels last. Beside them others are opened, and closed or aborted with a message under way. */
function subchannelsWithCuts(dial: typeof dialSocket, kind: 'socket' | 'websocket', compress: boolean): Opener {
  return async (server, random) => {
    const { channel, cutter, cutSoon } = await cutChannel(dial, await server.subchannels(kind), random, { compress });
    const open = (name: string) => {
      channel.send(name);
      return new Conversation(subchannel(channel, name), random);
    };
    const lasting = [open('echo'), open('group')];
    let opened = 0;
    let brief = 0;
    const talkBriefly = async (goOn: () => boolean) => {
      do {
        const conversation = open(`brief ${opened++}`);
        await conversation.burst(20);
        brief += conversation.echoed;
        if (opened % 2 === 0) {
          await conversation.finish();
        } else {
          conversation.channel.send(new Uint8Array(500_000));
          conversation.channel.abort();
        }
      } while (goOn());
    };
    return {
      round(goOn) {
        cutSoon();
        return Promise.all([...lasting.map((conversation) => conversation.talk(goOn)), talkBriefly(goOn)]);
      },
      counts: () => ({ messages: brief + lasting[0].echoed + lasting[1].echoed, faults: cutter.cuts }),
      async finish() {
        const probe = open('zeros').channel;
        const before = statsOf(channel).wireBytesSent;
        await probe.send(new Uint8Array(500_000));
        await probe.receive();
        assert.strictEqual(statsOf(channel).wireBytesSent - before < 250_000, compress, 'Compression was not as asked');
        await Promise.all(lasting.map((conversation) => conversation.finish()));
        await channel.close();
      },
    };
  };
}

const callsWithCuts: Opener = async (server, random) => {
  const { channel, cutter, cutSoon } = await cutChannel(dialWebSocket, await server.calls(), random);
  const api = rpc<Counter>(channel);
  const BATCH = 100;
  let calls = 0;
  let items = 0;
  return {
    async round(goOn) {
      cutSoon();
      do {
        const expected = Array.from({ length: BATCH }, () => calls++);
        assert.deepStrictEqual(await Promise.all(expected.map(() => api.next())), expected);
        for await (const item of api.messages(items, BATCH)) assert.deepStrictEqual(item, message(items++));
        assert.strictEqual(items, calls);
      } while (goOn());
    },
    counts: () => ({ messages: calls + items, faults: cutter.cuts }),
    finish: () => channel.close(),
  };
};

const referencesWithDrains: Opener = async (server, random) => {
  const cutter = await new Cutter(await server.references()).start();
  const counts = { messages: 0, faults: 0 };
  return {
    async round(goOn) {
      do {
        const channel = await dialSocket(cutter.port, { reconnect: { maxDelay: 50 } });
        cutter.cutAfter(Math.ceil(4000 * random()));
        counts.messages += await session(channel, random);
        counts.faults++;
      } while (goOn());
      await Promise.all([allFreed(), server.allFreed()]);
    },
    counts: () => counts,
  };
};

const natsWithRestarts: Opener = async (server, random) => {
  const program = findProgram('nats-server');
  if (!program) return undefined;
  const broker = new NatsServer(program);
  process.once('exit', () => broker.kill());
  await broker.start();
  const options = { codec, nats: await broker.connect(), subject: 'soak' };
  await server.nats(broker.port, options.subject);
  const conversation = new Conversation(await overNats.connect(options), random);
  const counts = { brief: 0, restarts: 0 };
  const talkBriefly = async () => {
    const brief = new Conversation(await overNats.connect(options), random);
    await brief.burst(20);
    await brief.finish();
    counts.brief += brief.echoed;
  };
  return {
    async round(goOn, ms) {
      let restarted = false;
      const restart = async () => {
        await sleep((random() * ms) / 2);
        await broker.kill();
        await broker.start();
        counts.restarts++;
        restarted = true;
      };
      await Promise.all([restart(), conversation.talk(() => !restarted || goOn())]);
      // Once this is back, both ends have found the new server, and so a new channel finds its listener.
      await conversation.burst(1);
      await Promise.all(Array.from({ length: Math.ceil(ms / 100) }, talkBriefly));
    },
    counts: () => ({ messages: conversation.echoed + counts.brief, faults: counts.restarts }),
    finish: () => conversation.finish(),
  };
};

const noisySerial: Opener = async (server, random) => {
  const socat = findProgram('socat');
  if (!socat) return undefined;
  const { paths, unplug } = await terminalPair(socat);
  process.once('exit', unplug);
  const port = new SerialPort({ path: paths[0], baudRate: 115_200 });
  await once(port, 'open');
  await server.serial(paths[1]);
  const damage = noise(1 / 5000, random() * 2 ** 31);
  const line = new Duplex({ read() {}, write: (chunk, _encoding, done) => port.write(damage(chunk), done) });
  port.on('data', (chunk) => line.push(damage(chunk)));
  const channel = overSerial(line, { codec });
  const conversation = new Conversation(channel, random, 50_000);
  return {
    round(goOn) {
      const { damaged } = channel.stats;
      return conversation.talk(() => goOn() || channel.stats.damaged === damaged);
    },
    counts: () => ({ messages: conversation.echoed, faults: channel.stats.damaged }),
    finish: () => conversation.finish(),
  };
};

/** What arrives before a kill must be right, and then the channel must say `CLOSED`. */
const kills: Opener = async (server, random) => {
  const args = [String(await server.impatient())];
  const counts = { messages: 0, faults: 0 };
  return {
    async round(_goOn, ms) {
      const child = fork(new URL('victim.ts', import.meta.url), { codec, args });
      const client = await dialSocket((await child.receive()) as number, { reconnect: { timeout: 100 } });
      const conversations = [child, client].map((channel) => new Conversation(channel, random));
      for (const conversation of conversations) await conversation.burst();
      setTimeout(() => child.process.kill('SIGKILL'), (random() * ms) / 2);
      await Promise.all(
        conversations.map(async (conversation) => {
          const error = await conversation.talk(() => true).catch((error) => error);
          if (error.code !== 'CLOSED') throw error;
          counts.messages += conversation.echoed;
        }),
      );
      if (child.process.signalCode === null && child.process.exitCode === null) await once(child.process, 'exit');
      assert.strictEqual(child.process.signalCode, 'SIGKILL');
      await server.givenUp();
      counts.faults++;
    },
    counts: () => counts,
  };
};

/** Many short channels, of which every other is aborted with messages under way. */
const churn: Opener = async (server, random) => {
  const ports = [await server.socket(), await server.websocket()];
  const counts = { messages: 0, faults: 0 };
  const open = async () => {
    const which = Math.floor(random() * 2);
    const channel = await [dialSocket, dialWebSocket][which](ports[which], { reconnect: random() < 0.5 });
    const conversation = new Conversation(channel, random);
    await conversation.burst(20);
    counts.messages += conversation.echoed;
    return conversation;
  };
  return {
    async round(goOn) {
      do {
        await (await open()).finish();
        const { channel } = await open();
        channel.send(new Uint8Array(100_000));
        channel.abort();
        counts.faults++;
      } while (goOn());
    },
    counts: () => counts,
  };
};

export const STRANDS: Record<string, Opener> = {
  'TCP, cut': withCuts(dialSocket, 'socket'),
  'WebSocket, cut': withCuts(dialWebSocket, 'websocket'),
  'subchannels over TCP, cut': subchannelsWithCuts(dialSocket, 'socket', false),
  'compressed subchannels over WebSocket, cut': subchannelsWithCuts(dialWebSocket, 'websocket', true),
  'calls, cut': callsWithCuts,
  'remote objects, drained or aborted': referencesWithDrains,
  'NATS, server killed': natsWithRestarts,
  'serial, frames damaged': noisySerial,
  'processes, killed': kills,
  'pool of threads, killed': async (_, random) => poolStrand({ kind: 'thread' }, random),
  'pool of processes, killed': async (_, random) => poolStrand({ kind: 'process' }, random),
  'short channels, aborted': churn,
};
