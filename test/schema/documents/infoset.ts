import { SaxesParser } from '@rubensworks/saxes';

const XSI_TYPE = '{http://www.w3.org/2001/XMLSchema-instance}type';

/**
 * What a document says, as lines, by a reader that shares no code with the format: each element with its namespace, its
 * attributes sorted, and each text with its blanks collapsed. A text that is a prefixed name is expanded.
 */
export function infoset(xml: string): string[] {
  const parser = new SaxesParser({ xmlns: true });
  const lines: string[] = [];
  const scopes = [{}];
  let text = '';
  const expand = (value, always = false) =>
    value
      .trim()
      .split(/[ \t\r\n]+/)
      .map((word) => {
        const [, prefix = '', local] = /^(?:([\w.-]+):)?([\w.-]+)$/.exec(word) ?? [];
        const namespace = scopes.at(-1)[prefix];
        return local && namespace && (prefix || always) ? `{${namespace}}${local}` : word;
      })
      .join(' ');
  const flush = () => {
    if (text.trim() !== '') lines.push(expand(text));
    text = '';
  };
  parser.on('opentag', ({ uri, local, attributes, ns }) => {
    flush();
    scopes.push({ ...scopes.at(-1), ...ns });
    const named = Object.values(attributes)
      .filter(({ name }) => !/^xmlns(:|$)/.test(name))
      .map(({ uri, local, value }) => `{${uri}}${local}=${expand(value, `{${uri}}${local}` === XSI_TYPE)}`);
    lines.push(`<{${uri}}${local} ${named.sort().join(' ')}>`);
  });
  parser.on('closetag', () => {
    flush();
    scopes.pop();
    lines.push('</>');
  });
  for (const event of ['text', 'cdata'] as const) parser.on(event, (more) => (text += more));
  parser.write(xml).close();
  return lines;
}
