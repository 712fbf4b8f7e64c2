import { resolve as absolute, posix } from 'node:path';
import { CablegramError, quote } from '../../protocol/errors.ts';
import { emitModule } from './emit/module.ts';
import type { Schema } from './model.ts';
import { parseSchema } from './parse.ts';
import { resolve } from './resolve.ts';
import { fileNamedAt, mistake, type Source } from './source.ts';
import { type ImportSyntax, MAX_NESTING } from './syntax.ts';
import type { FileOptions } from './xsd/files.ts';
import { parseXsd } from './xsd/translate.ts';

export interface CompileOptions extends FileOptions {
  /** The side file of an XML Schema. */
  bindings?: Source;
}

/** The TypeScript module for a schema in either language. A mistake in it is `BAD_SCHEMA`. */
export function compile(source: Source, options: CompileOptions): string {
  return emitModule(loadSchema(source, options));
}

/** Reads and checks a schema, with all that it imports. */
export function loadSchema(source: Source, options: CompileOptions): Schema {
  const { read, bindings } = options;
  if (bindings && !isXml(source)) {
    throw new CablegramError(
      'BAD_OPTION',
      'A bindings file is for an XML Schema; the schema language says it all itself',
    );
  }
  const loaded = new Map<string, Schema>();
  const underWay = new Set<string>();

  function load(source: Source, bindings?: Source): Schema {
    const key = absolute(source.file);
    const syntax = isXml(source) ? parseXsd(source, options, bindings) : parseSchema(source);
    underWay.add(key);
    const schema = resolve(source.file, syntax, syntax.imports.map(loadImport));
    underWay.delete(key);
    loaded.set(key, schema);
    return schema;
  }

  function loadImport({ path, module, at }: ImportSyntax): Schema['imports'][number] {
    const file = fileNamedAt(at, path);
    if (underWay.has(absolute(file))) {
      const advice = 'Move the records that need each other into one file.';
      throw mistake(at, `Importing ${quote(path)} leads back to this file`, advice);
    }
    if (underWay.size >= MAX_NESTING)
      throw mistake(at, `Imports nest more than ${MAX_NESTING} deep`, 'Merge some files.');
    return { schema: loaded.get(absolute(file)) ?? load(read(file, at)), module: module ?? moduleOf(path) };
  }

  return load(source, bindings);
}

function isXml({ text }: Source): boolean {
  return text.trimStart().startsWith('<');
}

/** Generated modules are taken to lie as their schemas do: `common.schema` is `./common.js`. */
function moduleOf(path: string): string {
  const module = `${path.slice(0, path.length - posix.extname(path).length)}.js`;
  return /^\.{0,2}\//.test(module) ? module : `./${module}`;
}
