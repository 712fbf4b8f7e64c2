import { overPort } from '../../../transports/port/index.ts';
import { makeCodec } from '../../rpc/service.ts';
import { serve } from '../../runtimes/exchange.ts';
import { Flood } from '../flood.ts';

// A worker drops what is posted to it while it waits here.
if (self.name === 'late') await new Promise((resolve) => setTimeout(resolve, 300));
const channel = overPort(self, { codec: makeCodec() });
if (self.name !== 'sleep') serve(channel);
// It reads nothing until the test wakes it.
else globalThis.drain = () => Flood.drain(channel);
