import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** What Wrangler resolves packages with. */
export const CONDITIONS = ['workerd', 'worker', 'browser'];

/** Serves a Worker on loopback, which is all that it can reach. `name` is a package of test/hosts/package.json. */
export async function startWorkerd(name, script) {
  const require = createRequire(import.meta.url);
  const program = require.resolve(`${name}/bin/workerd`);
  // A version is 1.YYYYMMDD.N, and that day is the latest that it accepts.
  const compatibilityDate = require(`${name}/package.json`).version.replace(/^1\.(\d{4})(\d\d)(\d\d).*/, '$1-$2-$3');
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
  writeFileSync(join(folder, 'worker.js'), script);
  writeFileSync(
    join(folder, 'config.capnp'),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "worker.js", esModule = embed "worker.js")],
          compatibilityDate = "${compatibilityDate}")),
        (name = "internet", network = (allow = ["127.0.0.1/32"]))],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")]);`,
  );
  const child = spawn(program, ['serve', 'config.capnp', '--control-fd=3'], {
    cwd: folder,
    stdio: ['ignore', 'inherit', 'inherit', 'pipe'],
  });
  const exited = once(child, 'exit').finally(() => rmSync(folder, { recursive: true }));
  const [line] = await Promise.race([
    once(createInterface(child.stdio[3]), 'line'),
    exited.then(() => Promise.reject(new Error(`${name} exited`))),
  ]);
  const address = `127.0.0.1:${JSON.parse(line).port}`;

  return {
    address,
    async run(task) {
      // A kept connection could be reused just as workerd closes it for being idle.
      const headers = { connection: 'close' };
      return (await fetch(`http://${address}`, { method: 'POST', headers, body: JSON.stringify(task) })).text();
    },
    async stop() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}
