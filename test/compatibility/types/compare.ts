import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { typeErrors } from '../../support/pages.ts';
import { copyDeclarations, isType, publicNames } from './declarations.ts';

/** Types to stand for type parameters. The first has each kind of member that calls and definitions tell apart. */
const STAND_INS = `
interface A {
  count: number;
  label?: string;
  add(a: number, b: number): number;
  later(onStep: (step: number) => void, signal?: AbortSignal): Promise<string>;
  items(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Date>;
  optional?(): void;
}
interface B { b: 1 }
interface C { c: 1 }`;

/** For the names whose type parameters have constraints, and no defaults. */
const TYPE_ARGUMENTS = {
  Infer: ["<import('cablegram').Type<A>>"],
  defineClass: ['', '<A>', '<A, B>'],
  ClassOptions: ['<A>', '<A, B>', "<A, never, 'count'>"],
};

/** A generic name is compared with its defaults, and with a different type for each parameter. */
function typeArguments({ name, node }): string[] {
  const parameters = node.typeParameters?.params ?? [];
  const free = parameters.filter(({ constraint }) => !constraint).length === parameters.length ? parameters : [];
  const canBeBare = !isType(node) || parameters.every((parameter) => parameter.default);
  const given = free.length > 0 ? [`<${free.map((_, index) => 'ABC'[index])}>`] : [];
  return TYPE_ARGUMENTS[name] ?? [...(canBeBare ? [''] : []), ...given];
}

/** A program may implement an interface, but it gets functions, constants and classes only from us. */
function comparisons(exported) {
  const { name, entry, file, node, isTypeOnly } = exported;
  const isClass = node.type === 'ClassDeclaration';
  const old = `import('./${file.replace('.d.ts', '.js')}').${isType(node) ? 'Released' : ''}${node.id.name}`;
  const today = `import('${entry}').${name}`;
  const path = `${entry}: ${name}`;
  const compare = (prefix, suffix, use) =>
    `Breaks<${prefix}${old}${suffix}, ${prefix}${today}${suffix}, '${path}', '${use}'>`;
  return typeArguments(exported).flatMap((suffix) => [
    ...(isType(node) ? [compare('', suffix, isClass ? 'reads' : 'both')] : []),
    ...(!isType(node) || (isClass && !isTypeOnly) ? [compare('typeof ', suffix, 'reads')] : []),
  ]);
}

/**
 * The changes between the types of `release` and those of the `cablegram` that is installed in `project` which can stop
 * a program from compiling, as sorted sentences. Whatever else the compiler has to say is among them, word for word.
 */
export function typeBreaks(release, project: string): string[] {
  const folder = `types-${release.version}`;
  const names = publicNames(release.folder);
  copyDeclarations(release.folder, names, join(project, folder));
  copyFileSync(new URL('breaks.d.ts', import.meta.url), join(project, folder, 'breaks.d.ts'));
  // The compiler refuses to assign a sentence to `never`, and quotes it. With the full stop added, it cannot name an alias instead.
  const checks = names.flatMap(comparisons).map((breaks) => `none(found<${breaks}>());`);
  const program = `import type { Breaks } from './breaks.js';
    ${STAND_INS}
    declare function found<Sentences extends string>(): \`\${Sentences}.\`;
    declare function none(sentences: never): void;
    ${checks.join('\n')}`;
  writeFileSync(join(project, folder, 'compare.ts'), program);
  const output = typeErrors(project, [`${folder}/compare.ts`], { noErrorTruncation: true });
  const errors = output ? (output.match(/error TS.*/g) ?? [output]) : [];
  const sentences = errors.flatMap((error) => error.match(/(?<=")cablegram[\w/]*: [^"]*(?=\.")/g) ?? error);
  return [...new Set(sentences)].sort();
}
