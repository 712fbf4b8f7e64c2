// The checks of browsers and workerd. Those with a `url` have a Node server at the other end.
import { overPort } from '../../../transports/port/index.ts';
import { connect } from '../../../transports/websocket/index.ts';
import { converse } from '../../runtimes/exchange.ts';
import { codec, PORTABLE_CHECKS, token } from '../../runtimes/portable.ts';

const CHECKS = {
  ...PORTABLE_CHECKS,
  worker: () => converse(overPort(new Worker('/worker.js', { type: 'module' }), { codec })),
  'WebSocket client': async (url) => converse(await connect(url, { codec, token })),
  reconnect: async (url) => converse(await connect(url, { codec, token, reconnect: { maxDelay: 10 } })),
};

/** Gives `'passed'`, or what went wrong. */
export async function runCheck({ check, url }) {
  try {
    await CHECKS[check](url);
    return 'passed';
  } catch (error) {
    return `${error}\n${error?.stack}`;
  }
}
