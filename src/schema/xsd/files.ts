// Finds and parses the documents that a schema includes, imports and redefines. Nothing is fetched.

import { resolve as absolute } from 'node:path';
import { quote } from '../../../protocol/errors.ts';
import { XML_NAMESPACE, XSD_NAMESPACE } from '../documents/names.ts';
import { fileNamedAt, MissingFileError, mistake, type ReadSource, type Source } from '../source.ts';
import { attribute, parseDocument, requiredAttribute, type XsdNode } from './document.ts';
import { checkGrammar, moveIntoDerivations } from './grammar.ts';

export interface FileOptions {
  /** Reads what the schema imports or includes. */
  read: ReadSource;
  /** For a `schemaLocation`, or the `namespace` of an import, the file to read instead. */
  copies?: ReadonlyMap<string, string>;
}

const URL_START = /^(?:[a-z][a-z\d+.-]+:|[/\\]{2})/i;

/** XML's own attributes. Every schema may use them, whichever copy of xml.xsd it names. */
const XML_ATTRIBUTES = `<schema xmlns="${XSD_NAMESPACE}" targetNamespace="${XML_NAMESPACE}">
  <attribute name="lang"><simpleType><union memberTypes="language">
    <simpleType><restriction base="string"><length value="0"/></restriction></simpleType>
  </union></simpleType></attribute>
  <attribute name="space"><simpleType>
    <restriction base="NCName"><pattern value="default|preserve"/></restriction>
  </simpleType></attribute>
  <attribute name="base" type="anyURI"/>
  <attribute name="id" type="ID"/>
  <attributeGroup name="specialAttrs">
    <attribute ref="xml:base"/><attribute ref="xml:lang"/><attribute ref="xml:space"/><attribute ref="xml:id"/>
  </attributeGroup>
</schema>`;

export class SchemaFiles {
  /** The `schema` element of each document, with the namespace that its declarations are in. */
  readonly documents = new Map<XsdNode, string>();
  /** The documents that an import names. */
  readonly imported = new Set<XsdNode>();
  private readonly options: FileOptions;
  private readonly parsed = new Map<string, XsdNode>();
  private readonly seen = new Set<string>();

  constructor(source: Source, options: FileOptions) {
    this.options = options;
    this.add(source, '');
    // An import whose file is missing is no error if another document brings its namespace, so those wait.
    const missing: [XsdNode, Error][] = [];
    for (const [root, namespace] of this.documents) {
      for (const node of root.children) {
        if (node.kind !== 'include' && node.kind !== 'import' && node.kind !== 'redefine') continue;
        const error = this.follow(node, node.kind === 'import' ? '' : namespace);
        if (error && node.kind !== 'import') throw error;
        if (error) missing.push([node, error]);
      }
    }
    const namespaces = new Set(this.documents.values());
    for (const [node, error] of missing) {
      const namespace = attribute(node, 'namespace') ?? '';
      const isOwn = node.parent && this.documents.get(node.parent) === namespace;
      if (isOwn || (!namespaces.has(namespace) && namespace !== XSD_NAMESPACE)) throw error;
    }
    if (!namespaces.has(XML_NAMESPACE)) this.add({ file: 'xml.xsd', text: XML_ATTRIBUTES }, '', true);
  }

  /** Reads the document that a node names, or returns the error for its absence. */
  private follow(node: XsdNode, inherited: string): Error | undefined {
    const { read, copies } = this.options;
    const namespace = attribute(node, 'namespace');
    const location =
      node.kind === 'import' ? attribute(node, 'schemaLocation') : requiredAttribute(node, 'schemaLocation');
    if (namespace === XML_NAMESPACE) return undefined;
    const copy = copies?.get(location ?? '') ?? copies?.get(namespace ?? '');
    if (copy !== undefined) return void this.addNamed(node, read(copy, node.at), inherited);
    if (location === undefined) return undefined;

    const isUrl = URL_START.test(location);
    const path = decodePath(isUrl ? location.replace(/[?#].*/s, '').replace(/.*[/\\]/s, '') : location);
    const file = fileNamedAt(node.at, path);
    const advice = `Nothing is fetched. Save a copy as ${quote(file, 300)}, or name one with --map ${quote(`${location}=FILE`, 400)}.`;
    const absent = () => mistake(node.at, `There is no local file for ${quote(location, 300)}`, advice);
    if (path === '') return absent();
    try {
      const source = read(file, node.at);
      // A file that only has the name of a URL's last part must also have the namespace that was asked for.
      const own = attribute(this.parse(source), 'targetNamespace') ?? inherited;
      const isSelf = absolute(file) === absolute(node.at.source.file);
      if (isUrl && (isSelf || own !== (namespace ?? inherited))) return absent();
      return void this.addNamed(node, source, inherited);
    } catch (error) {
      if (error instanceof MissingFileError) return absent();
      throw error;
    }
  }

  private addNamed(node: XsdNode, source: Source, inherited: string): void {
    const root = this.add(source, inherited);
    if (root && node.kind === 'import') this.imported.add(root);
  }

  /** An included document without a namespace takes that of the one that includes it, and is read once for each. */
  private add(source: Source, inherited: string, isBuiltIn = false): XsdNode | undefined {
    const first = isBuiltIn ? parseDocument(source) : this.parse(source);
    const namespace = attribute(first, 'targetNamespace') ?? inherited;
    const key = JSON.stringify([absolute(source.file), namespace]);
    if (this.seen.has(key)) return undefined;
    this.seen.add(key);
    const root = this.documents.has(first) ? parseDocument(source) : first;
    checkGrammar(root);
    moveIntoDerivations(root);
    this.documents.set(root, namespace);
    return root;
  }

  private parse(source: Source): XsdNode {
    const root = this.parsed.get(absolute(source.file)) ?? parseDocument(source);
    this.parsed.set(absolute(source.file), root);
    return root;
  }
}

/** A location is a URI, though people also write a plain path, or one of Windows. */
function decodePath(location: string): string {
  const path = location.replaceAll('\\', '/');
  try {
    return decodeURIComponent(path);
  } catch {
    return path.replaceAll('%20', ' ');
  }
}
