// Headless browsers with no driver: programs/page.ts fetches its work from a server here.
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { findProgram } from '../support/programs.ts';

/** The command of each browser. Neither looks up a name, so its own services reach nothing. */
const COMMANDS = {
  chromium: (profile) => [
    findProgram('chromium'),
    ...['--headless', '--disable-gpu', '--no-first-run', `--user-data-dir=${profile}`],
    ...['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-breakpad'],
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
  ],
  firefox(profile, port) {
    const preferences = {
      'app.update.disabledForTesting': true,
      'app.normandy.enabled': false,
      'datareporting.policy.dataSubmissionEnabled': false,
      'datareporting.healthreport.uploadEnabled': false,
      'toolkit.telemetry.enabled': false,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      'network.dns.disabled': true,
      'network.trr.mode': 5,
      // All but loopback goes to the server here, which refuses it.
      'network.proxy.type': 1,
      'network.proxy.http': '127.0.0.1',
      'network.proxy.http_port': port,
      'network.proxy.ssl': '127.0.0.1',
      'network.proxy.ssl_port': port,
      'network.proxy.failover_direct': false,
      'network.proxy.allow_bypass': false,
      // Firefox would wait for up to a minute before it dials a server again that has failed.
      'network.websocket.delay-failed-reconnects': false,
    };
    const lines = Object.entries(preferences).map((pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});\n`);
    writeFileSync(join(profile, 'user.js'), lines.join(''));
    return [findProgram('firefox-esr'), '--headless', '--no-remote', '--profile', profile];
  },
};

/** Opens a page that runs `scripts['/page.js']`, and resolves when that asks for work. */
export async function startBrowser(name, scripts) {
  const page = new EventEmitter();
  const server = createServer(async (request, response) => {
    const { url } = request;
    if (url === '/next') page.emit('next', await text(request), response);
    else if (url === '/')
      response.setHeader('content-type', 'text/html').end('<script type="module" src="/page.js"></script>');
    else if (scripts[url]) response.setHeader('content-type', 'text/javascript; charset=utf-8').end(scripts[url]);
    else response.writeHead(404).end();
  });
  // Or the page could reuse a connection just as it is closed for being idle.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const origin = `http://127.0.0.1:${port}`;

  const profile = mkdtempSync(join(tmpdir(), 'cablegram-'));
  const [program, ...args] = COMMANDS[name](profile, port);
  // In a group of its own, so that its helper processes can be ended with it.
  const child = spawn(program, [...args, origin], {
    stdio: 'ignore',
    detached: true,
    env: { ...process.env, HOME: profile },
  });
  const exited = once(child, 'exit');
  const next = () => Promise.race([once(page, 'next'), exited.then(() => Promise.reject(new Error(`${name} exited`)))]);
  let [, waiting] = await next();

  return {
    origin,
    async run(task) {
      waiting.end(JSON.stringify(task));
      const [outcome, response] = await next();
      waiting = response;
      return outcome;
    },
    async stop() {
      process.kill(-child.pid, 'SIGKILL');
      await exited;
      server.close().closeAllConnections();
      rmSync(profile, { recursive: true, maxRetries: 10 });
    },
  };
}
