// XML names. Inside the library a name is one string, its expanded name: `{namespace}local`, or `local` alone.

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';
export const XSD_NAMESPACE = 'http://www.w3.org/2001/XMLSchema';
export const XSI_NAMESPACE = 'http://www.w3.org/2001/XMLSchema-instance';
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/';

export const XSI_TYPE = `{${XSI_NAMESPACE}}type`;
export const XSI_NIL = `{${XSI_NAMESPACE}}nil`;

/** The contents of character classes, without the colon (XML 1.0, section 2.3). */
export const NAME_START =
  'A-Z_a-z\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F' +
  '\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}';
export const NAME_PART = `\\-.0-9\\xB7\\u0300-\\u036F\\u203F-\\u2040${NAME_START}`;

const NC_NAME = /* @__PURE__ */ new RegExp(`^[${NAME_START}][${NAME_PART}]*$`, 'u');

export interface Name {
  namespace: string;
  local: string;
  expanded: string;
}

export function nameOf(namespace: string, local: string): Name {
  return { namespace, local, expanded: namespace === '' ? local : `{${namespace}}${local}` };
}

export function splitName(expanded: string): Name {
  const end = expanded.startsWith('{') ? expanded.lastIndexOf('}') : -1;
  return { namespace: expanded.slice(1, Math.max(end, 1)), local: expanded.slice(end + 1), expanded };
}

/** Whether a text can be a prefix or a local name. */
export function isLocalName(text: string): boolean {
  return NC_NAME.test(text);
}

/** Gives the namespace of a prefix. The empty prefix is that of the default namespace. */
export interface Prefixes {
  namespaceOf(prefix: string): string | undefined;
}

/** What `prefix:local` stands for; `undefined` if it is no such name, or its prefix is not declared. */
export function resolveName(written: string, prefixes: Prefixes): Name | undefined {
  const colon = written.indexOf(':');
  const local = written.slice(colon + 1);
  const namespace = colon < 0 ? (prefixes.namespaceOf('') ?? '') : prefixes.namespaceOf(written.slice(0, colon));
  return namespace === undefined || colon === 0 || !isLocalName(local) ? undefined : nameOf(namespace, local);
}
