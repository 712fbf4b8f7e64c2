import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CONDA, cached, fromConda, QUIET } from './install.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const environment = (prefix) => ({
  ...process.env,
  ...QUIET,
  WINEPREFIX: prefix,
  WINEDEBUG: '-all',
  WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
});

const installPrefix = (wine: string) =>
  cached('wine', (folder) => {
    const options = { env: environment(folder), stdio: 'ignore' };
    execFileSync(wine, ['wineboot', '-i'], options);
    // Node refuses to start on the older Windows that Wine claims to be.
    execFileSync(wine, ['winecfg', '-v', 'win10'], options);
    // esbuild and Rolldown take random bytes from a library that Wine 8 lacks. This one forwards to an older function.
    const definition = join(folder, 'bcryptprimitives.def');
    writeFileSync(definition, 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n');
    const library = join(folder, 'drive_c/windows/system32/bcryptprimitives.dll');
    execFileSync('ld', ['-m', 'i386pep', '--shared', '-e', '0', '-o', library, definition]);
  });

/** The Windows builds of the native tools that the tests use, which npm leaves out on Linux. */
function installNativeTools(): string {
  const { packages } = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
  const names = ['@esbuild/win32-x64', '@rolldown/binding-win32-x64-msvc', '@typescript/typescript-win32-x64'];
  const versions = names.map((name) => packages[`node_modules/${name}`].version);
  return cached(`windows-tools-${versions.join('-')}`, (cwd) => {
    mkdirSync(cwd);
    writeFileSync(join(cwd, 'package.json'), '{}');
    const specs = names.map((name, i) => `${name}@${versions[i]}`);
    execFileSync('npm', ['install', '--force', '--ignore-scripts', '--no-audit', '--no-fund', ...specs], {
      cwd,
      stdio: 'pipe',
    });
  });
}

/** Installs what is missing, and gives Node for Windows with the environment in which `wine` runs it. */
export function windowsNode(wine: string) {
  const node = join(fromConda(CONDA.node22, 'win-64'), 'node.exe');
  return {
    node,
    env: { ...environment(installPrefix(wine)), NO_COLOR: '1', NODE_PATH: `Z:${installNativeTools()}/node_modules` },
  };
}
