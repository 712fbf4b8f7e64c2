import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compile } from '../../src/schema/compile.ts';
import { MissingFileError, mistake } from '../../src/schema/source.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const FIXTURES = new URL('fixtures/', import.meta.url);

export const fixtures: Record<string, string> = Object.fromEntries(
  readdirSync(FIXTURES).map((name) => [name, readFileSync(new URL(name, FIXTURES), 'utf8')]),
);

/** Compiles one of `files`, which may import the others. */
export function compileFile(files: Record<string, string>, file: string, bindings?: string): string {
  const read = (name, at?) => {
    if (!Object.hasOwn(files, name))
      throw new MissingFileError('BAD_SCHEMA', mistake(at, 'There is no such file', 'Add it.').message);
    return { file: name, text: files[name] };
  };
  return compile(read(file), { read, bindings: bindings === undefined ? undefined : read(bindings) });
}

export const xsd = (body: string) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">\n${body}\n</xs:schema>`;

/** The strictest settings that a user's project may have. */
const compilerOptions = {
  target: 'ES2022',
  module: 'NodeNext',
  types: ['node'],
  typeRoots: [join(ROOT, 'node_modules/@types')],
  strict: true,
  declaration: true,
  stripInternal: true,
  skipLibCheck: true,
  verbatimModuleSyntax: true,
  erasableSyntaxOnly: true,
  exactOptionalPropertyTypes: true,
  noImplicitOverride: true,
  noPropertyAccessFromIndexSignature: true,
  noUncheckedIndexedAccess: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
};

/** Builds TypeScript modules with the real compiler against the built package, and loads each, and that package. */
export function buildAndLoad(modules: Record<string, string>) {
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
  try {
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(ROOT, join(folder, 'node_modules/cablegram'), 'junction');
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['*.ts'] }));
    for (const [name, code] of Object.entries(modules)) writeFileSync(join(folder, `${name}.ts`), code);
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', '.'], { cwd: folder, encoding: 'utf8' });
    if (status !== 0) throw new Error(`Generated code does not compile:\n${stdout}`);
    const load = createRequire(join(folder, 'package.json'));
    const loaded = Object.keys(modules).map((name) => [name, load(`./${name}.js`)]);
    return { cablegram: load('cablegram'), ...Object.fromEntries(loaded) };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
