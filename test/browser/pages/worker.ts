import { overPort } from '../../../transports/port/index.ts';
import { makeCodec } from '../../rpc/service.ts';
import { serve } from '../../runtimes/exchange.ts';
import { Flood } from '../flood.ts';

const channel = overPort(self, { codec: makeCodec() });
if (self.name === 'serve') serve(channel);
// It reads nothing until the test wakes it.
else globalThis.drain = () => Flood.drain(channel);
