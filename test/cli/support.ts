import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const manifest = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
export const BIN = fileURLToPath(new URL(`../../${manifest.bin.cablegram}`, import.meta.url));

type Contents = string | Uint8Array;

/** Starts the built command. It is stopped when the test ends. */
export function start(args: string[], input: Contents = '', options: { cwd?: string; env?: object } = {}) {
  const child = spawn(process.execPath, [BIN, ...args], { cwd: options.cwd, env: { ...process.env, ...options.env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  const chunks: Buffer[] = [];
  let stderr = '';
  child.stdout.on('data', (chunk) => chunks.push(chunk));
  child.stderr.setEncoding('utf8').on('data', (text) => {
    stderr += text;
  });
  // A command that fails early never reads its input.
  child.stdin.on('error', () => {}).end(input);
  const ended = once(child, 'close').then(([status]) => {
    const bytes = Buffer.concat(chunks);
    return { status, bytes, stdout: bytes.toString(), stderr };
  });

  /** Waits for standard error to match. */
  async function says(pattern: RegExp): Promise<RegExpExecArray> {
    while (!pattern.test(stderr)) {
      const hasEnded = await Promise.race([once(child.stderr, 'data').then(() => false), ended]);
      if (hasEnded && !pattern.test(stderr)) throw new Error(`The command ended, saying: ${stderr}`);
    }
    return pattern.exec(stderr) as RegExpExecArray;
  }
  return { child, ended, says };
}

export const run = (...parameters: Parameters<typeof start>) => start(...parameters).ended;

/** A folder with these files, in which commands run. It is removed when the test ends. */
export function folderWith(files: Record<string, Contents> = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'cablegram-'));
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  const path = (name: string) => join(cwd, name);
  const write = (name: string, contents: Contents) => writeFileSync(path(name), contents);
  for (const [name, contents] of Object.entries(files)) write(name, contents);
  return {
    path,
    write,
    read: (name: string) => readFileSync(path(name)),
    run: (...args: string[]) => run(args, '', { cwd }),
  };
}

/** A text as different editors save it. */
export const SAVED_AS: Record<string, (text: string) => Uint8Array> = {
  'UTF-8 with a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16 with CRLF': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'big-endian UTF-16 with tabs': (text) => Buffer.from(`\ufeff${text.replaceAll('    ', '\t')}`, 'utf16le').swap16(),
  'UTF-16 without a mark': (text) => Buffer.from(text, 'utf16le'),
};
