import { overTransport } from '../../src/channel/index.ts';
import { channelContract } from '../transports/contract/suite.ts';
import { memoryLink } from './memory-link.ts';

channelContract("a user's transport that answers from inside write", (near, far) => {
  const [nearEnd, farEnd] = memoryLink();
  nearEnd.cut = farEnd.cut = () => 1001;
  return { near: overTransport(nearEnd, near), far: overTransport(farEnd, far), kill: () => farEnd.abort() };
});
