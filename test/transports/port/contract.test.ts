import { overPort } from '../../../transports/port/index.ts';
import { channelContract } from '../contract/suite.ts';

channelContract('a MessageChannel', (near, far) => {
  const { port1, port2 } = new MessageChannel();
  return { near: overPort(port1, near), far: overPort(port2, far), kill: () => port2.close() };
});
