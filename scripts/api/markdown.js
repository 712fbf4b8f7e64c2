// TypeDoc's model as Markdown: a page for each entry point, and a line for each member. TypeDoc's own Markdown theme
// takes a dozen lines for a method, and leaves out the options whose types are not exported.
import { ReflectionKind as Kind, makeRecursiveVisitor } from 'typedoc';

const KEYWORDS = new Map([
  [Kind.Function, 'function'],
  [Kind.Variable, 'const'],
  [Kind.Class, 'class'],
  [Kind.Interface, 'interface'],
  [Kind.TypeAlias, 'type'],
]);

const importPath = (name) => (name === 'index' ? 'cablegram' : `cablegram/${name}`);
const fileOf = (name) => `${name === 'index' ? 'cablegram' : name}.md`;
const titleOf = (item) => `${KEYWORDS.get(item.kind)} ${item.name}`;
const anchorOf = (item) => titleOf(item).toLowerCase().replace(' ', '-');
/** Without the type arguments that TypeScript fills in by itself. */
const code = (text) => `\`${text.replace(/<ArrayBufferLike>|(, any)+(?=>)/g, '')}\``;
const oneLine = (text) => text.replace(/\s*\n\s*/g, ' ');

const textOf = (parts) =>
  parts
    .map((part) => (part.kind === 'inline-tag' ? `\`${part.text.trim()}\`` : part.text))
    .join('')
    .trim();

function typeParameters({ typeParameters }) {
  return typeParameters?.length ? `<${typeParameters.map(({ name }) => name).join(', ')}>` : '';
}

function signature(name, call) {
  const parameters = (call.parameters ?? []).map(({ name, flags, defaultValue, type }, index, all) => {
    const isOptional =
      flags.isOptional ||
      (defaultValue && all.slice(index).every((later) => later.defaultValue || later.flags.isOptional));
    const label = name === '__namedParameters' ? 'options' : name;
    return `${flags.isRest ? '...' : ''}${label}${isOptional ? '?' : ''}: ${type}`;
  });
  if (call.kind === Kind.ConstructorSignature) return `new ${call.name}(${parameters.join(', ')})`;
  return `${name}${typeParameters(call)}(${parameters.join(', ')}): ${call.type}`;
}

/** What is written before a colon or a bracket, once for each overload. */
function declarations(item) {
  const name = `${item.flags.isStatic ? 'static ' : ''}${item.name}${item.flags.isOptional ? '?' : ''}`;
  if (item.signatures) return item.signatures.map((call) => signature(name, call));
  // TypeDoc writes a function type without the dots of its rest parameter.
  const calls = item.type?.declaration?.signatures ?? [];
  if (calls.some(({ parameters }) => parameters?.at(-1)?.flags.isRest))
    return calls.map((call) => signature(name, call));
  return [`${name}: ${item.type ?? item.getSignature?.type}`];
}

/** The item itself and its overloads, each of which may have a comment. */
const partsOf = (item) => [item, ...item.getAllSignatures(), ...(item.type?.declaration?.signatures ?? [])];
const commentsOf = (item) => partsOf(item).flatMap(({ comment }) => comment ?? []);
const summaryOf = (item) => [...new Set(commentsOf(item).map(({ summary }) => textOf(summary)))].join(' ').trim();

function examplesOf(item) {
  const tags = commentsOf(item).flatMap((comment) => comment.getTags('@example'));
  return [...new Set(tags.map(({ content }) => textOf(content)))];
}

/** `Readonly<{ ... }>`, which is the type of a frozen object, counts as that object. */
function membersOf(item) {
  const type = item.type?.name === 'Readonly' ? item.type.typeArguments[0] : item.type;
  const members = item.children ?? type?.declaration?.children ?? [];
  return members.filter(({ name, flags }) => !flags.isExternal && !flags.isPrivate && !/^[~[]/.test(name));
}

/** The declared types that an item's own text and that of its members name. */
function typesNamedBy(item) {
  const found = new Set();
  const visitor = makeRecursiveVisitor({
    reference: ({ reflection }) => reflection && KEYWORDS.has(reflection.kind) && found.add(reflection),
    reflection: ({ declaration }) => visit(declaration),
  });
  function visit(owner) {
    for (const part of [owner, ...owner.getAllSignatures()]) {
      for (const { type } of [part, ...(part.parameters ?? [])]) type?.visit(visitor);
    }
    membersOf(owner).forEach(visit);
  }
  visit(item);
  found.delete(item);
  return [...found];
}

/** Of the types that are not exported, a reader needs the options and callbacks, and not those that compute types. */
const isWorthShowing = (item) =>
  item.kind === Kind.Interface ||
  (item.kind === Kind.TypeAlias && (!!item.children || item.type.type === 'reflection'));

/** Returns the pages by file name, and the places of the names that have no comment. */
export function render(modules) {
  const undocumented = new Set();
  const homes = new Map();
  const exported = modules.map(({ name, module }) => {
    const items = module.children
      .filter(({ kind }) => kind !== Kind.Module)
      .map((item) => item.getTargetReflectionDeep?.() ?? item);
    for (const item of items) if (!homes.has(item)) homes.set(item, fileOf(name));
    const order = [...KEYWORDS.keys()];
    items.sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind) || a.name.localeCompare(b.name, 'en'));
    return { name, items };
  });

  function describe(item, owner) {
    const summary = summaryOf(item);
    const [source] = item.sources ?? [];
    // A type that is not exported and holds no options describes another library's object, such as a web stream.
    const isOurs = homes.has(owner ?? item) || (owner?.name.endsWith('Options') ?? false);
    if (!summary && isOurs && item.kind !== Kind.Constructor) {
      undocumented.add(`${source?.fileName}:${source?.line} ${owner ? `member ${item.name}` : item.name}`);
    }
    return summary;
  }

  function section(item, hidden) {
    const members = membersOf(item);
    const blocks = [`## ${titleOf(item)}`];
    if (item.kind === Kind.TypeAlias && item.type) {
      blocks.push(code(`${item.name}${typeParameters(item)} = ${item.type}`));
    } else if (item.kindOf([Kind.Function, Kind.Variable]) && members.length === 0) {
      blocks.push(...declarations(item).map(code));
    } else if (item.typeParameters?.length) blocks.push(`\`${item.name}${typeParameters(item)}\``);
    blocks.push(describe(item), ...examplesOf(item));

    const lines = members.map((member) => {
      const forms = declarations(member).map(code);
      return `- ${forms.join(', ')} ${oneLine(describe(member, item))}`.trim();
    });
    blocks.push(lines.join('\n'), ...members.flatMap(examplesOf));

    // The members of our own base types are in the list already.
    const bases = (item.extendedTypes ?? []).filter(
      (type) => !(type.name.match(/^(Omit|Pick)$/) ? type.typeArguments[0] : type).reflection,
    );
    if (bases.length > 0) blocks.push(`Extends ${bases.map((type) => `\`${type}\``).join(', ')}.`);

    const named = typesNamedBy(item).filter((type) => homes.has(type) || isWorthShowing(type));
    for (const type of named) if (!homes.has(type)) hidden.add(type);
    const links = named.map((type) => `[${type.name}](${homes.get(type) ?? ''}#${anchorOf(type)})`);
    if (links.length > 0) blocks.push(`See ${[...new Set(links)].join(', ')}.`);
    return blocks.filter(Boolean).join('\n\n');
  }

  const pages = new Map();
  const index = ['# API reference', 'These pages are generated from the doc comments, by `npm run docs:api`.'];
  const rows = ['| import from | exports |', '| --- | --- |'];
  for (const { name, items } of exported) {
    const hidden = new Set();
    const blocks = [`# ${importPath(name)}`, ...items.map((item) => section(item, hidden))];
    if (hidden.size > 0) blocks.push('# Types that are not exported', 'Their members are stable; their names are not.');
    // Writing a section may add to the set.
    for (const item of hidden) blocks.push(section(item, hidden));
    pages.set(fileOf(name), `${blocks.join('\n\n')}\n`);

    const values = items.filter((item) => !item.kindOf([Kind.Interface, Kind.TypeAlias]));
    const links = values.map((item) => `[${item.name}](${fileOf(name)}#${anchorOf(item)})`);
    rows.push(`| [\`${importPath(name)}\`](${fileOf(name)}) | ${links.join(', ')} |`);
  }
  pages.set('README.md', `${[...index, rows.join('\n')].join('\n\n')}\n`);
  return { pages, undocumented };
}
