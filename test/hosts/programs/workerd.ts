// Runs the check that is posted to it, and serves calls on a WebSocket.
import { overWebSocket } from '../../../transports/websocket/index.ts';
import { serve } from '../../runtimes/exchange.ts';
import { codec, token } from '../../runtimes/portable.ts';
import { runCheck } from './checks.ts';

export default {
  async fetch(request) {
    if (request.method === 'POST') return new Response(await runCheck(await request.json()));
    const [client, server] = Object.values(new WebSocketPair());
    server.accept();
    serve(overWebSocket(server, { codec, token }));
    return new Response(null, { status: 101, webSocket: client });
  },
};
