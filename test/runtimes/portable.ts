// The checks that use nothing of Node, and so run in browsers and on workerd too.
import { channelPair } from '../../src/index.ts';
import { overPort } from '../../transports/port/index.ts';
import { overStream } from '../../transports/stream/index.ts';
import { makeCodec } from '../rpc/service.ts';
import { formats } from '../support/formats.ts';
import { checkClone, checkTable, converse, serve } from './exchange.ts';

export const codec = makeCodec();
export const token = 'a shared secret';

function between(near, far) {
  serve(far);
  return converse(near);
}

export const PORTABLE_CHECKS = {
  async values() {
    for (const format of formats) await checkTable(format);
    await checkClone();
  },
  channelPair: () => between(...channelPair({ codec })),
  'web streams'() {
    const [out, back] = [new TransformStream(), new TransformStream()];
    return between(
      overStream({ readable: back.readable, writable: out.writable }, { codec }),
      overStream({ readable: out.readable, writable: back.writable }, { codec }),
    );
  },
  MessagePort() {
    const { port1, port2 } = new MessageChannel();
    return between(overPort(port1, { codec }), overPort(port2, { codec }));
  },
};
