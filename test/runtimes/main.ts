// Runs the built package under other runtimes: alone, with itself, and with this Node at the other end.
//
//   node --import tsx test/runtimes/main.ts FOLDER [--runtime NAME]... [--check PATTERN]
//
// The runtimes are npm packages, which are installed in FOLDER if they are not there yet.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { LINK_CHECKS, LOCAL_CHECKS, PROGRAM_CHECKS } from './checks.ts';
import { stage } from './stage.ts';

/** `lacks` names the checks that are known to fail: both run the add-on of `serialport` wrongly. */
const RUNTIMES = {
  node22: { spec: 'node@22', bin: 'node', args: [] },
  node24: { spec: 'node@24', bin: 'node', args: [] },
  bun: { spec: 'bun', bin: 'bun', args: [], lacks: ['serial port'] },
  deno: { spec: 'deno', bin: 'deno', args: ['run', '--allow-all'], lacks: ['serial port'] },
};

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runtime: { type: 'string', multiple: true, default: Object.keys(RUNTIMES) },
    check: { type: 'string', default: '' },
  },
});
const wanted = new RegExp(options.check, 'i');
const alone = { ...LOCAL_CHECKS, ...PROGRAM_CHECKS };
const node = [process.execPath];
const names = (checks) => Object.keys(checks).filter((check) => wanted.test(check));
const isKnown = (name) => Object.hasOwn(RUNTIMES, name);
if (positionals.length !== 1 || !options.runtime.every(isKnown) || !names({ ...alone, ...LINK_CHECKS }).length) {
  console.error(`Usage: main.ts FOLDER [--runtime ${Object.keys(RUNTIMES).join('|')}]... [--check PATTERN]`);
  process.exit(2);
}

function install(name: string): string[] {
  const { spec, bin, args } = RUNTIMES[name];
  const cwd = resolve(positionals[0], name);
  const program = resolve(cwd, 'node_modules/.bin', bin);
  if (!existsSync(program)) {
    mkdirSync(cwd, { recursive: true });
    if (!existsSync(resolve(cwd, 'package.json'))) writeFileSync(resolve(cwd, 'package.json'), '{ "private": true }');
    execFileSync('npm', ['install', '--no-audit', '--no-fund', spec], { cwd, stdio: ['ignore', 2, 2] });
  }
  return [program, ...args];
}

// No runtime is to look for updates or send crash reports.
Object.assign(process.env, { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', BUN_ENABLE_CRASH_REPORTING: '0' });

const { run, remove } = await stage();
process.once('exit', remove);

async function report(label: string, check: string, near: string[], far: string[]) {
  const problem = await run(check, near, far);
  console.log(`  ${problem ? 'FAILED' : 'ok    '} ${label}`);
  if (!problem) return;
  console.log(problem.slice(0, 2000).replace(/^/gm, '         '));
  process.exitCode = 1;
}

for (const name of options.runtime) {
  const command = install(name);
  console.log(`${name}: ${execFileSync(command[0], ['--version'], { encoding: 'utf8' }).split('\n')[0]}`);
  for (const check of names(alone)) {
    if (RUNTIMES[name].lacks?.includes(check)) console.log(`  lacks  ${check}`);
    else await report(check, check, command, command);
  }
  for (const check of names(LINK_CHECKS)) {
    await report(check, check, command, command);
    await report(`${check}, with Node as the child or client`, check, command, node);
    await report(`${check}, with Node as the parent or server`, check, node, command);
  }
}
