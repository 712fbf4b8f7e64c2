// A release's own declarations, rewritten so that each can be compared with today's by itself.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { parseAst } from 'rolldown/parseAst';

const declarationFile = (path: string) => posix.normalize(path.replace(/(\.d)?\.[jt]s$/, '.d.ts'));

function parse(folder: string, file: string) {
  const text = readFileSync(join(folder, file), 'utf8');
  return { text, body: parseAst(text, { lang: 'dts' }).body };
}

/** What a file exports, by name: the node that declares it, and the file that holds the node. */
function exportsOf(folder: string, file: string) {
  const { body } = parse(folder, file);
  const from = ({ source }) => exportsOf(folder, declarationFile(posix.join(posix.dirname(file), source.value)));
  const found = new Map();
  for (const statement of body.filter(({ type }) => type.startsWith('Export'))) {
    const { type, declaration, specifiers = [] } = statement;
    if (type === 'ExportAllDeclaration') for (const pair of from(statement)) found.set(...pair);
    for (const node of declaration?.declarations ?? (declaration ? [declaration] : []))
      found.set(node.id.name, { file, node });
    for (const { local, exported, exportKind } of specifiers) {
      const imports = ({ type, specifiers }) =>
        type === 'ImportDeclaration' && specifiers.some((each) => each.local.name === local.name);
      const original = from(statement.source ? statement : body.find(imports)).get(local.name);
      found.set(exported.name, { ...original, isTypeOnly: [exportKind, statement.exportKind].includes('type') });
    }
  }
  return found;
}

/** Every public name of the package in `folder`, with its import path. */
export function publicNames(folder: string) {
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return Object.entries(exports).flatMap(([entry, target]) => {
    const path = target.default ?? target;
    if (!path.endsWith('.js')) return [];
    return [...exportsOf(folder, declarationFile(path))].map(([name, found]) => ({
      ...found,
      name,
      entry: `cablegram${entry.slice(1)}`,
    }));
  });
}

export const isType = ({ type }) =>
  ['TSInterfaceDeclaration', 'TSTypeAliasDeclaration', 'ClassDeclaration'].includes(type);

const isPrivate = ({ accessibility, key }) => accessibility === 'private' || key?.type === 'PrivateIdentifier';

/**
 * Copies the declarations in `folder` to `target`. There each public type `X` is declared as `ReleasedX`, and the name
 * `X` means today's type, as it does in a user's program. So a change shows in one place, and not in every type that
 * mentions the changed one. Private members are cut, since nothing can be assigned to a class that has them.
 */
export function copyDeclarations(folder: string, names, target: string): void {
  const files = readdirSync(join(folder, 'dist'), { recursive: true }).filter((path) => path.endsWith('.d.ts'));
  for (const file of files.map((path) => posix.join('dist', path))) {
    const declaredHere = names.filter((each) => each.file === file && isType(each.node));
    const types = [...new Map(declaredHere.map((each) => [each.node.start, each])).values()];
    const edits = types.flatMap(({ node }) => [
      [node.id.start, node.id.start, 'Released'],
      ...(node.body?.body ?? []).filter(isPrivate).map(({ start, end }) => [start, end, '']),
    ]);
    let text = readFileSync(join(folder, file), 'utf8');
    for (const [start, end, put] of edits.sort(([a], [b]) => b - a))
      text = text.slice(0, start) + put + text.slice(end);
    for (const { name, entry, node } of types) {
      text += `\nimport type { ${name} as ${node.id.name} } from '${entry}';\nexport type { ${node.id.name} };`;
    }
    mkdirSync(dirname(join(target, file)), { recursive: true });
    writeFileSync(join(target, file), text);
  }
}
