// A Cloudflare Worker that serves calls over a WebSocket. In this folder:
//
//   npx wrangler dev
//   npx tsx client.ts ws://127.0.0.1:8787

import { rpc } from 'cablegram/rpc';
import { overWebSocket } from 'cablegram/websocket';

// In a project of your own, `npx wrangler types` declares this.
declare const WebSocketPair: new () => Record<0 | 1, WebSocket & { accept(): void }>;

const service = {
  summarize(samples: Float32Array) {
    const sorted = samples.toSorted();
    return { at: new Date(), min: sorted[0], median: sorted[sorted.length >> 1], max: sorted[sorted.length - 1] };
  },

  async *blocks(samples: Float32Array, length: number) {
    if (!(length >= 1)) throw new RangeError('A block needs at least one sample');
    for (let at = 0; at < samples.length; at += length) yield samples.subarray(at, at + length);
  },
};

export type Service = typeof service;

export default {
  /** `TOKEN` is set with `npx wrangler secret put TOKEN`. Without it, anyone may call. */
  fetch(request: Request, env: { TOKEN?: string }): Response {
    if (request.headers.get('upgrade')?.toLowerCase() !== 'websocket') {
      return new Response('Connect with a WebSocket\n', { status: 426 });
    }
    const { 0: client, 1: server } = new WebSocketPair();
    server.accept();
    rpc(overWebSocket(server, { token: env.TOKEN }), { expose: service });
    return new Response(null, { status: 101, webSocket: client } as ResponseInit);
  },
};
