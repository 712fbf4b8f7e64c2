// What the tests have the page do. Each step runs in a task of the page's own, where its security policy applies.
import { Codec, decode, encode } from '../../../src/index.ts';
import { rpc } from '../../../src/rpc/index.ts';
import { overPort } from '../../../transports/port/index.ts';
import { overStream } from '../../../transports/stream/index.ts';
import { connect, overWebSocket, webSocketOf } from '../../../transports/websocket/browser.ts';
import { makeCodec } from '../../rpc/service.ts';
import { checkClone, checkTable, converse, serve } from '../../runtimes/exchange.ts';
import { formats } from '../../support/formats.ts';
import { Flood } from '../flood.ts';
import { drawing } from './drawing.ts';

const codec = makeCodec();
const violations = [];
addEventListener('securitypolicyviolation', (event) => violations.push(event.blockedURI));

const worker = (role) => new Worker('/worker.js', { type: 'module', name: role });

const LINKS = {
  connect: ({ url, ...options }) => connect(url, { codec, ...options }),
  overWebSocket: ({ url, ...options }) => overWebSocket(new WebSocket(url), { codec, ...options }),
  worker: ({ role }) => overPort(worker(role), { codec }),
  missingWorker: () => overPort(new Worker('/missing.js')),
  MessageChannel() {
    const { port1, port2 } = new MessageChannel();
    serve(overPort(port2, { codec }));
    return overPort(port1, { codec });
  },
  streams() {
    const [out, back] = [new TransformStream(), new TransformStream()];
    serve(overStream({ readable: out.readable, writable: back.writable }, { codec }));
    return overStream({ readable: back.readable, writable: out.writable }, { codec });
  },
};

let channel;
let flood;

const steps = {
  ...drawing,
  table: (name) => (name === 'clone' ? checkClone() : checkTable(formats.find((format) => format.name === name))),
  async closeWithCode(code) {
    channel.send('last');
    await webSocketOf(channel).close(code);
    return webSocketOf(channel).protocol;
  },
  async open(link, options) {
    channel = await LINKS[link](options);
  },
  converse: () => converse(channel),
  call: (method) => rpc(channel)[method](),
  transcode(bytes) {
    const value = decode(Uint8Array.from(bytes));
    return { kind: value.constructor.name, bytes: [...encode(value)] };
  },
  repeatShapes(options) {
    const repeating = new Codec(options);
    const rows = Array.from({ length: 1000 }, (_, i) => ({ [`key${i % 2}`]: i }));
    return repeating.decode(repeating.encode(rows)).length;
  },
  /** Provokes one more, which is reported after all the earlier ones. */
  async violations() {
    document.body.append(Object.assign(document.createElement('script'), { text: '0' }));
    while (!violations.includes('inline')) await new Promise((resolve) => setTimeout(resolve, 5));
    return violations.slice(0, -1);
  },
  flood() {
    flood = new Flood(channel);
  },
  sent: () => flood.sent,
  drain: () => Flood.drain(channel),
};

globalThis.step = async (name, ...args) => {
  await new Promise((resolve) => setTimeout(resolve));
  try {
    return { value: await steps[name](...args) };
  } catch ({ code, message }) {
    return { error: { code, message } };
  }
};
