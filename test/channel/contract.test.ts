import { channelPair, overTransport } from '../../src/channel/index.ts';
import { channelContract } from '../transports/contract/suite.ts';
import { memoryLink } from './memory-link.ts';

channelContract("a user's transport that answers from inside write", (near, far) => {
  const [nearEnd, farEnd] = memoryLink();
  nearEnd.cut = farEnd.cut = () => 1001;
  return { near: overTransport(nearEnd, near), far: overTransport(farEnd, far), kill: () => farEnd.abort() };
});

channelContract('channelPair', (nearOptions, farOptions) => {
  const [near, far] = channelPair(nearOptions, farOptions);
  return { near, far, kill: () => far.link.abort() };
});
