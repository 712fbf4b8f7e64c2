// Writes tags and text, and chooses the prefixes. They are declared on the root, once it is known which are needed.

import { quote } from '../../../protocol/errors.ts';
import type { Limits } from '../../core/limits.ts';
import { indentation, TextOutput } from '../../formats/common/output.ts';
import { MAX_DEPTH } from '../../formats/xml/parser.ts';
import { writeText } from '../../formats/xml/strings.ts';
import { isLocalName, type Name, splitName, XML_NAMESPACE, XMLNS_NAMESPACE } from './names.ts';
import { DocumentError } from './parser.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what XML 1.0 cannot hold
const FORBIDDEN = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Cs}]/u;
const PLAIN = /^[ !#-%'-;=?-~]*$/;

export interface ValueText {
  text: string;
  /** Whether it holds expanded names, which need prefixes. */
  hasNames: boolean;
  /** For a type with a pattern: what is wrong with the text once it has them. */
  problem?(written: string): string | undefined;
}

export interface AttributeText extends ValueText {
  name: Name;
}

export interface StartTag {
  name: Name;
  attributes: AttributeText[];
  /** Prefixes that the element's texts mention. */
  prefixes: Record<string, string> | undefined;
  /** Its whole content, if that is a simple value. */
  value?: ValueText;
  /** Whether its namespace should become the default one. */
  isDefault: boolean;
}

interface OpenElement {
  written: string;
  defaultNamespace: string;
  /** The prefixes that it, or an element around it, declares for its texts. */
  mentioned: Map<string, string> | undefined;
  isIndented: boolean;
  isEmpty: boolean;
}

export class Markup {
  private readonly output: TextOutput;
  private readonly preferred: Map<string, string>;
  /** The namespace of each prefix that the root declares. */
  private readonly declared = new Map<string, string>();
  private readonly prefixes = new Map<string, string>();
  private readonly open: OpenElement[] = [];
  private root = '';

  /** `preferred` has a prefix for each namespace that has a usual one. */
  constructor(preferred: Map<string, string>, limits: Limits) {
    this.preferred = preferred;
    this.output = new TextOutput(limits);
  }

  /** `isIndented` says that blanks between its children mean nothing. */
  start({ name, attributes, prefixes, value, isDefault }: StartTag, isIndented: boolean): void {
    const parent = this.open.at(-1);
    if (this.open.length >= MAX_DEPTH) {
      throw new DocumentError(
        `Elements are nested more than ${MAX_DEPTH} deep, or the value contains itself`,
        undefined,
        'LIMIT',
      );
    }
    const outer = parent?.defaultNamespace ?? '';
    // A name in no namespace can be written only where there is no default one.
    const needsNone = name.namespace === '' || hasBareName(value) || attributes.some(hasBareName);
    const defaultNamespace = needsNone ? '' : isDefault && name.namespace !== XML_NAMESPACE ? name.namespace : outer;
    const element = { written: '', defaultNamespace, mentioned: parent?.mentioned, isIndented, isEmpty: true };
    let rest = defaultNamespace === outer ? '' : ` xmlns="${attributeText(defaultNamespace)}"`;
    if (prefixes) rest += this.mention(prefixes, element);
    if (parent) this.beginContent(parent);
    this.open.push(element);

    element.written = name.namespace === defaultNamespace ? name.local : this.qualify(name);
    for (const attribute of attributes) {
      const text = attribute.hasNames ? this.qualifyValue(attribute) : attribute.text;
      rest += ` ${this.qualify(attribute.name)}="${attributeText(text)}"`;
    }
    const text = value && contentText(value.hasNames ? this.qualifyValue(value) : value.text);
    const content = text ? `>${text}` : '';
    element.isEmpty = !text;
    if (parent)
      this.output.add(
        `${parent.isIndented ? indentation(this.open.length - 1) : ''}<${element.written}${rest}${content}`,
      );
    else {
      this.root = `<${element.written}${rest}`;
      this.output.add(content);
    }
  }

  text(text: string): void {
    if (text === '') return;
    this.beginContent(this.open[this.open.length - 1]);
    this.output.add(contentText(text));
  }

  end(): void {
    const { written, isEmpty, isIndented } = this.open.pop() as OpenElement;
    this.output.add(isEmpty ? '/>' : `${isIndented ? indentation(this.open.length) : ''}</${written}>`);
  }

  finish(): string {
    const declarations = [...this.declared].map(
      ([prefix, namespace]) => ` xmlns:${prefix}="${attributeText(namespace)}"`,
    );
    return `<?xml version="1.0" encoding="UTF-8"?>\n${this.root}${declarations.join('')}${this.output.text()}`;
  }

  private beginContent(element: OpenElement): void {
    if (element.isEmpty) this.output.add('>');
    element.isEmpty = false;
  }

  /** Declares prefixes on the root if they are free there, else on this element. */
  private mention(prefixes: Record<string, string>, element: OpenElement): string {
    let declarations = '';
    for (const [prefix, namespace] of Object.entries(prefixes)) {
      if (!isPrefix(prefix) || !isDeclarable(namespace)) {
        throw new DocumentError(
          `Expected a prefix and its namespace, found ${quote(prefix)} and ${quote(String(namespace))}`,
        );
      }
      const current = element.mentioned?.get(prefix) ?? this.declared.get(prefix);
      if (current === undefined) this.declare(prefix, namespace);
      else if (current !== namespace) {
        element.mentioned = new Map(element.mentioned).set(prefix, namespace);
        declarations += ` xmlns:${prefix}="${attributeText(namespace)}"`;
      }
    }
    return declarations;
  }

  private declare(prefix: string, namespace: string): void {
    this.declared.set(prefix, namespace);
    this.prefixes.set(namespace, prefix);
  }

  private qualify({ namespace, local }: Name): string {
    if (namespace === '') return local;
    if (namespace === XML_NAMESPACE) return `xml:${local}`;
    let prefix = this.prefixes.get(namespace);
    if (prefix === undefined || this.open[this.open.length - 1].mentioned?.has(prefix)) {
      if (!isDeclarable(namespace)) throw new DocumentError(`The namespace ${quote(namespace)} is reserved`);
      prefix = this.preferred.get(namespace);
      for (let n = this.declared.size + 1; prefix === undefined || this.declared.has(prefix); n++) prefix = `ns${n}`;
      this.declare(prefix, namespace);
    }
    return `${prefix}:${local}`;
  }

  /** A name in the default namespace goes without a prefix only where a pattern asks for that. */
  private qualifyValue({ text, problem }: ValueText): string {
    const qualifyAll = (bare?: string) =>
      text.replace(/(?<![^ ])\{[^{}]*\}[^ ]+/g, (expanded) => {
        const name = splitName(expanded);
        return name.namespace === bare ? name.local : this.qualify(name);
      });
    const prefixed = qualifyAll();
    const found = problem?.(prefixed);
    if (found === undefined) return prefixed;
    const short = qualifyAll(this.open[this.open.length - 1].defaultNamespace);
    if (problem?.(short) === undefined) return short;
    throw new DocumentError(`${found}; the option \`prefixes\` chooses another prefix`);
  }
}

export function isPrefix(text: string): boolean {
  return isLocalName(text) && text !== 'xml' && text !== 'xmlns';
}

function isDeclarable(namespace: unknown): boolean {
  return typeof namespace === 'string' && ![XML_NAMESPACE, XMLNS_NAMESPACE, ''].includes(namespace);
}

function hasBareName(value?: ValueText): boolean {
  return value?.hasNames === true && /(?:^| )[^{]/.test(value.text);
}

/** Tabs and line feeds stay as they are in content, where no parser changes them. */
function contentText(text: string): string {
  return PLAIN.test(text) ? text : checked(text).replace(/[^\t\n]+/g, (run) => writeText(run, false));
}

function attributeText(text: string): string {
  return PLAIN.test(text) ? text : writeText(checked(text), false).replaceAll('"', '&quot;');
}

function checked(text: string): string {
  const [found] = FORBIDDEN.exec(text) ?? [];
  if (found === undefined) return text;
  throw new DocumentError(`XML cannot hold the character ${quote(found)}`, undefined, 'UNSUPPORTED_VALUE');
}
