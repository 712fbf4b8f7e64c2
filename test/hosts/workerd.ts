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
  const { default: program, compatibilityDate } = createRequire(import.meta.url)(name);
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
    run: async (task) => (await fetch(`http://${address}`, { method: 'POST', body: JSON.stringify(task) })).text(),
    async stop() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}
