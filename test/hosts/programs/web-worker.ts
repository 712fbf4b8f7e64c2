import { overPort } from '../../../transports/port/index.ts';
import { serve } from '../../runtimes/exchange.ts';
import { codec } from '../../runtimes/portable.ts';

serve(overPort(self, { codec }));
