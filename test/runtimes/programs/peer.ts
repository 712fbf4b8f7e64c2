// The far end of one link, which ends by itself when its channel has closed: peer.js LINK [ADDRESS]
import { parentPort } from 'node:worker_threads';
import { overPort } from '../../../transports/port/index.ts';
import { parent } from '../../../transports/process/index.ts';
import * as socket from '../../../transports/socket/index.ts';
import { overStream } from '../../../transports/stream/index.ts';
import * as websocket from '../../../transports/websocket/index.ts';
import { makeCodec } from '../../rpc/service.ts';
import { serve } from '../exchange.ts';

const codec = makeCodec();
const options = { ...JSON.parse(process.argv[3] ?? '{}'), codec };

const LINKS = {
  process: () => parent(options),
  stdio: () => overStream({ readable: process.stdin, writable: process.stdout }, options),
  socket: () => socket.connect(options),
  websocket: ({ url, ...rest } = options) => websocket.connect(url, rest),
};

const channel = parentPort ? overPort(parentPort, options) : await LINKS[process.argv[2]]();
serve(channel);
// Not awaited: on Bun 1.3, a thread gets no message during a top-level `await`.
channel.closed.then((error) => {
  if (error) throw error;
});
