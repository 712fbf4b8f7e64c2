import { channelPair, overTransport, subchannel } from '../../src/channel/index.ts';
import { channelContract } from '../transports/contract/suite.ts';
import { memoryLink } from './memory-link.ts';

channelContract("a user's transport that answers from inside write", (near, far) => {
  const [nearEnd, farEnd] = memoryLink();
  nearEnd.cut = farEnd.cut = () => 1001;
  return { near: overTransport(nearEnd, near), far: overTransport(farEnd, far), kill: () => farEnd.abort() };
});

channelContract('channelPair', (nearOptions, farOptions) => {
  const [near, far] = channelPair(nearOptions, farOptions);
  return { near, far, kill: () => far.connection.link.abort() };
});

channelContract('a subchannel of a channelPair', (nearOptions, farOptions) => {
  const [near, far] = channelPair();
  const kill = () => far.connection.link.abort();
  return { near: subchannel(near, 'a', nearOptions), far: subchannel(far, 'a', farOptions), kill, dispose: kill };
});
