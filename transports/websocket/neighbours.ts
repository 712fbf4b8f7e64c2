// Other WebSocket servers on the application's HTTP server. They answer or refuse every upgrade, whatever its path.
import { createRequire } from 'node:module';
import { WebSocketServer } from 'ws';

/** The files in which ws, socket.io and @fastify/websocket define their `upgrade` listeners. */
const SERVER_FILES = ['ws/lib/websocket-server.js', 'engine.io/build/server.js', '@fastify/websocket/index.js'];

/** The classes and functions that those files export, for every copy that the process has loaded. */
function loadedServers(): unknown[] {
  const { cache } = createRequire(process.execPath);
  const files = Object.keys(cache ?? {}).filter((file) =>
    SERVER_FILES.some((name) => file.replaceAll('\\', '/').endsWith(`/node_modules/${name}`)),
  );
  return files.flatMap((file) => [cache[file]?.exports, cache[file]?.exports?.Server]);
}

/** Whether one of those packages defined the listener, which its code then holds to the letter. If in doubt, it did not. */
export function isServerListener(listener: object): boolean {
  const { toString: codeOf } = Function.prototype;
  const code = codeOf.call(listener);
  // A bundle has no files to look in, but it often shares our own copy of ws.
  return [WebSocketServer, ...loadedServers()].some((server) => {
    const whole = typeof server === 'function' ? codeOf.call(server) : '';
    return whole.length > code.length && whole.includes(code);
  });
}
