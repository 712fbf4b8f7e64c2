import { CablegramError, quote } from '../protocol/errors.ts';
import { loadSchema } from '../src/schema/compile.ts';
import { emitModule } from '../src/schema/emit/module.ts';
import type { Schema } from '../src/schema/model.ts';
import { LINE_BREAK } from '../src/schema/source.ts';
import { isFile, readInput, sourceOf, writeOutput } from './io.ts';
import { checkModuleName, hasContents, refuseInputs } from './output-names.ts';
import { note } from './report.ts';
import { compileOptions, type SchemaFlags } from './schema.ts';

interface Options extends SchemaFlags {
  output?: string;
  check?: boolean;
}

export async function compileCommand(file: string | undefined, options: Options): Promise<void> {
  const { output, bindings, check } = options;
  if (check && !isFile(output)) throw new CablegramError('BAD_OPTION', '--check needs -o FILE, the file to compare');
  const inputs = [file, bindings].filter(isFile);
  const source = sourceOf(await readInput(file));
  const schema = loadSchema(source, await compileOptions(options, inputs));
  const code = emitModule(schema);
  refuseInputs(output, inputs);
  checkModuleName(output);
  if (isEmpty(schema)) {
    if (!check && hasContents(output) && !(await holds(output, code))) {
      const problem = `${quote(source.file, 300)} declares nothing, so ${quote(output, 300)} is left as it is`;
      throw new CablegramError('BAD_SCHEMA', `${problem}; delete that first if you want an empty module`);
    }
    note(`${source.file} is empty, so there are no classes`);
  }
  if (!check) return writeOutput(output, code);
  if (!(await holds(output as string, code))) {
    throw new Error(`${quote(output as string, 300)} is stale; run this command again without --check`);
  }
}

function isEmpty({ declarations, imports, xml }: Schema): boolean {
  const components = xml ? [...xml.elements, ...xml.attributes, ...xml.groups, ...xml.simpleTypes] : [];
  // Every XML Schema has XML's own attributes, and their anonymous types.
  const isBuiltIn = ({ name }: { name: string }) => name.startsWith('xml:') || name.startsWith('#');
  return declarations.size === 0 && imports.length === 0 && components.every(isBuiltIn);
}

/** Line ends do not count, because Git may have changed them. */
async function holds(output: string, code: string): Promise<boolean> {
  const { text } = sourceOf(await readInput(output));
  return text.split(LINE_BREAK).join('\n') === code;
}
