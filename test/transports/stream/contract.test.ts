import { PassThrough } from 'node:stream';
import { overStream } from '../../../transports/stream/index.ts';
import { channelContract } from '../contract/suite.ts';

channelContract('Node streams', (near, far) => {
  const [there, back] = [new PassThrough(), new PassThrough()];
  return {
    near: overStream({ readable: back, writable: there }, near),
    far: overStream({ readable: there, writable: back }, far),
    kill: () => back.destroy(),
  };
});

channelContract('web streams', (near, far) => {
  let wire!: TransformStreamDefaultController;
  const there = new TransformStream();
  const back = new TransformStream({
    start(controller) {
      wire = controller;
    },
  });
  return {
    near: overStream({ readable: back.readable, writable: there.writable }, near),
    far: overStream({ readable: there.readable, writable: back.writable }, far),
    kill: () => wire.terminate(),
  };
});
