import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';

/** An application's own HTTP server. */
export async function httpServer() {
  const server = createServer((_, response) => response.end('page'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address();
  return { server, port, url: `ws://127.0.0.1:${port}` };
}

/** A server of the `ws` package. */
export async function wsServer(onSocket, options = {}) {
  const started = await httpServer();
  const sockets = new WebSocketServer({ server: started.server, ...options }).on('connection', onSocket);
  onTestFinished(() => {
    for (const socket of sockets.clients) socket.terminate();
  });
  return started;
}
