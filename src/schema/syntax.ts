// A schema as written, before its names are looked up. The schema language and XML Schema both parse to this.

import type { ComplexTypeDescription, SchemaDescription } from './documents/description.ts';
import { SCALARS, type Scalar, TYPED_ARRAYS, type TypedArrayName } from './scalars.ts';
import type { Place } from './source.ts';

/** How deep types, defaults, bases and imports may nest. Far above any real schema; it lets the compiler recurse. */
export const MAX_NESTING = 64;

/** The longest fixed-length array: every new instance allocates it. */
export const MAX_FIXED_LENGTH = 2 ** 24;

/** A type in which records and enums appear as `Named`. */
export type TypeOf<Named> =
  | { kind: Scalar }
  | { kind: 'typedArray'; name: TypedArrayName; length?: number }
  | { kind: 'array'; of: TypeOf<Named>; length?: number }
  | { kind: 'set' | 'optional' | 'nullable'; of: TypeOf<Named> }
  | { kind: 'map'; key: TypeOf<Named>; of: TypeOf<Named> }
  // Only XML Schema has these three. A union with an `alias` is declared once, under that name.
  | { kind: 'union'; options: TypeOf<Named>[]; alias?: string }
  | { kind: 'child'; name: string; of: TypeOf<Named> }
  | { kind: 'xml'; name: 'XmlElement' | 'XmlAttributes' }
  | Named;

export interface Name {
  name: string;
  at: Place;
}

export type TypeSyntax = TypeOf<{ kind: 'named' } & Name>;

export type Literal = { at: Place } & (
  | { kind: 'number' | 'string' | 'word'; text: string }
  | { kind: 'value'; value: unknown }
  | { kind: 'list'; items: Literal[] }
  | { kind: 'pairs'; pairs: [key: Literal, value: Literal][] }
);

export interface FieldSyntax extends Name {
  type: TypeSyntax;
  unit?: string;
  initial?: Literal;
  comments: string[];
}

/** A class of the user's that stands for a record. */
export interface Binding {
  /** The name under which `module` exports it. */
  exported: string;
  module: string;
  /** The fields that its constructor takes. Without them, the constructor is never called. */
  parameters?: Name[];
  at: Place;
}

export interface RecordSyntax extends Name {
  kind: 'record';
  base?: Name;
  version?: number;
  /** One that is not `exact` lies in the schema's namespace. */
  earlierNames: { name: string; exact: boolean }[];
  binding?: Binding;
  fields: FieldSyntax[];
  comments: string[];
  /** Comments after the last field. */
  closingComments?: string[];
  /** The complex type that it comes from. */
  xml?: ComplexTypeDescription;
}

export interface EnumSyntax extends Name {
  kind: 'enum';
  members: { value: string | number; at: Place; comments: string[] }[];
  comments: string[];
}

export interface ImportSyntax {
  path: string;
  /** Where the generated code finds that schema's generated code. */
  module?: string;
  at: Place;
}

export interface SchemaSyntax {
  namespace?: string;
  imports: ImportSyntax[];
  declarations: (RecordSyntax | EnumSyntax)[];
  /** Comments that belong to no declaration. */
  comments: string[];
  /** Of an XML Schema: what reading and writing its documents takes. */
  xml?: SchemaDescription;
}

/** The built-in type of this name, if there is one. */
export function builtInType(name: string): TypeSyntax | undefined {
  const scalar = SCALARS.find((known) => known === name);
  if (scalar) return { kind: scalar };
  const typedArray = TYPED_ARRAYS.find((known) => known === name);
  return typedArray && { kind: 'typedArray', name: typedArray };
}
