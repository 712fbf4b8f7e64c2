// The values that stand for the parts of a document which no generated class describes.

/** Attributes by name. One in a namespace is written `{namespace}name`. */
export type XmlAttributes = Record<string, string>;

/** An element that the schema leaves open, with `any` or `anyType`. */
export interface XmlElement {
  /** Its name, without a prefix. */
  name: string;
  /** Its namespace; empty if it has none. */
  namespace: string;
  /** Its attributes, without namespace declarations. */
  attributes: XmlAttributes;
  /** Its elements and text, in order. */
  children: (XmlElement | string)[];
  /** The namespace of each prefix that its text or the values of its attributes mention. */
  prefixes?: Record<string, string>;
}

/** An element together with its name, in a field that holds elements of several names. */
export interface XmlChild<Name extends string = string, Value = unknown> {
  /** The element's name without a prefix, or `*` for one that a wildcard allows. */
  name: Name;
  /** What the element holds. */
  value: Value;
  /** Needed only where the field allows this name in several namespaces. */
  namespace?: string;
  /** What the document said about `value` beyond the value itself. */
  $xml?: XmlDetails;
}

/**
 * What a document said that the fields of an object cannot hold, so that it is written back as it was read. An object
 * has it as `$xml`, and only if there is something to keep. Keys are the names of fields, or `name[2]` for an item.
 */
export interface XmlDetails {
  /** Values as they were spelt, such as `19.90` or a time with its zone. Each is used until its field is changed. */
  text?: Record<string, string>;
  /** `xsi:` attributes, and those of an element that is nil. The key `.` is for the object's own element. */
  attributes?: Record<string, XmlAttributes>;
  /** The fields of an `all` group, in the order that their elements had. */
  order?: string[];
  /** The name of the object's element, as `{namespace}name`, where its class does not settle it. */
  element?: string;
  /** In a plain object, the name of the class's definition, if it is not the one that the schema declares there. */
  type?: string;
  /** The namespace of each prefix that the object's strings mention. */
  prefixes?: Record<string, string>;
}

/** An instance of a generated class, or an `XmlChild`. */
export type Holder = { $xml?: XmlDetails; [field: string]: unknown };

/** The key in `XmlDetails.attributes` of the holder's own element. */
export const SELF = '.';

/** The `name` of an `XmlChild` that holds an `XmlElement`. */
export const ANY_NAME = '*';

export function detailsOf(holder: Holder): XmlDetails {
  holder.$xml ??= {};
  return holder.$xml;
}

/** The key in `XmlDetails` of a field, or of one of its items. */
export function detailKey(field: string, index: number): string {
  return index < 0 ? field : `${field}[${index}]`;
}

export function ownEntry<T>(table: Record<string, T> | undefined, key: string): T | undefined {
  return table && Object.hasOwn(table, key) ? table[key] : undefined;
}
