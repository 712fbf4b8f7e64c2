// The package's type declarations. There is one set, marked as CommonJS, which ES modules can import too: with two sets,
// a `Codec` that was imported would not fit where one that was required is expected.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix } from 'node:path';
import { parseAst } from 'rolldown/parseAst';
import { nodesIn } from './syntax.js';

/** Before TypeScript 5.7 typed arrays take no type argument. What `slice` returns is the same type in later versions. */
const forOlderCompilers = (text) =>
  text
    .replace(/\b(\w+Array|DataView|Buffer|ArrayBufferView)<ArrayBufferLike>/g, '$1')
    .replace(/\b(\w+\d+(?:Clamped)?Array)<ArrayBuffer>/g, "ReturnType<$1['slice']>");

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

const pathOf = (from, { source }) => posix.join(posix.dirname(from), source.value);
const isOurs = ({ source }) => source?.value?.startsWith('.');

function namesDeclaredBy(statement) {
  const node = statement.declaration ?? statement;
  return (node.declarations ?? [node]).flatMap(({ id }) => id?.name ?? []);
}

/**
 * The declaration files under `folder`, of which only the statements that were asked for are kept, with all that they
 * refer to. What else a module exports is internal, and may not even compile once `@internal` members are stripped.
 */
class Declarations {
  files = new Map();

  constructor(folder) {
    this.folder = folder;
  }

  open(source) {
    if (!this.files.has(source)) {
      const text = readFileSync(join(this.folder, source.replace(/\.ts$/, '.d.ts')), 'utf8');
      this.files.set(source, { text, body: parseAst(text, { lang: 'dts' }).body, kept: new Set() });
    }
    return this.files.get(source);
  }

  /** Keeps the export called `name`, or all of them. */
  keepExport(source, name) {
    const { body, kept } = this.open(source);
    const isWanted = (other) => name === undefined || other === name;
    for (const statement of body.filter(({ type }) => type.startsWith('Export'))) {
      if (statement.type === 'ExportAllDeclaration') {
        kept.add(statement);
        this.keepExport(pathOf(source, statement), name);
      }
      for (const declared of namesDeclaredBy(statement).filter(isWanted)) this.keepLocal(source, declared);
      for (const specifier of statement.specifiers ?? []) {
        if (!isWanted(specifier.exported.name)) continue;
        kept.add(specifier);
        if (!statement.source) this.keepLocal(source, specifier.local.name);
        else if (isOurs(statement)) this.keepExport(pathOf(source, statement), specifier.local.name);
      }
    }
  }

  keepLocal(source, name) {
    const { body, kept } = this.open(source);
    for (const statement of body) {
      const imported =
        statement.type === 'ImportDeclaration' && statement.specifiers.find(({ local }) => local.name === name);
      if (imported && !kept.has(imported)) {
        kept.add(imported);
        if (isOurs(statement)) this.keepExport(pathOf(source, statement), imported.imported?.name);
      }
      if (kept.has(statement) || !namesDeclaredBy(statement).includes(name)) continue;
      kept.add(statement);
      for (const node of nodesIn(statement)) {
        if (node.type === 'Identifier') this.keepLocal(source, node.name);
        if (node.type === 'TSImportType' && isOurs(node)) this.keepExport(pathOf(source, node), node.qualifier?.name);
      }
    }
  }

  /** What is kept of a file, with its comments. */
  textOf(source) {
    const { text, body, kept } = this.open(source);
    const statements = body.map((statement, index) => {
      const whole = text.slice(body[index - 1]?.end ?? 0, statement.end);
      const specifiers = (statement.specifiers ?? []).filter((specifier) => kept.has(specifier));
      if (specifiers.length === 0) return kept.has(statement) ? whole : '';
      return whole.replace(
        /\{[^{}]*\}(?=( from .*)?;$)/,
        `{ ${specifiers.map(({ start, end }) => text.slice(start, end)).join(', ')} }`,
      );
    });
    // Without `export {}`, a declaration file exports all that it declares.
    return `${statements.join('').trim()}\nexport {};\n`.replace(
      /(?<=from |import\()(['"])(\..*?)\.ts\1/g,
      '$1$2.js$1',
    );
  }
}

/** Writes the declarations that `entries`, source files by name, can reach. */
export async function writeDeclarations(entries) {
  const emitted = mkdtempSync(join(tmpdir(), 'cablegram-'));
  try {
    const tsc = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck', '--outDir', emitted];
    const [status] = await once(spawn(process.execPath, tsc, { stdio: ['ignore', 2, 2] }), 'exit');
    if (status !== 0) throw new Error('tsc could not write the declarations');
    const declarations = new Declarations(emitted);
    for (const [name, source] of Object.entries(entries)) {
      declarations.keepExport(posix.normalize(source));
      const path = posix.join('types', source.replace(/\.ts$/, '.js'));
      write(`dist/cjs/${name}.d.ts`, `export * from './${path}';\n`);
      write(`dist/${name}.d.ts`, `export * from './cjs/${path}';\n`);
    }
    for (const source of declarations.files.keys()) {
      write(join('dist/cjs/types', source.replace(/\.ts$/, '.d.ts')), forOlderCompilers(declarations.textOf(source)));
    }
  } finally {
    rmSync(emitted, { recursive: true });
  }
}
