import { rpc } from '../../../src/rpc/index.ts';
import { parent } from '../../../transports/process/index.ts';
import { makeCodec, Service } from '../service.ts';

const service = Object.assign(new Service(), { crash: () => process.exit(7), heap });
rpc(parent({ codec: makeCodec() }), { expose: service });

function heap() {
  service.events = [];
  globalThis.gc?.();
  return process.memoryUsage().heapUsed;
}
