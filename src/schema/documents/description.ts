// An XML Schema as plain data: what the compiler writes into a generated module, and the format reads.
// Modules that users have generated depend on this, so a change that an old one does not fit needs a new `version`.
// Names are written `prefix:name`. Those of anonymous types begin with `#`.

import type { ClassDefinition } from '../../classes/definition.ts';
import type { Scalar, TypedArrayName } from '../scalars.ts';

/** An XML Schema, as the export `xmlSchema` of a module from `cablegram compile`. Its contents are not an API. */
export interface XmlSchema {
  /** The version of this structure. */
  readonly version: 1;
  /** The schema's components. */
  readonly components: object;
}

export interface SchemaDescription {
  /** The namespace of each prefix. */
  prefixes: [prefix: string, namespace: string][];
  /** Built-in types that a bindings file has given another representation. */
  scalars?: Record<string, Scalar>;
  elements: ElementDescription[];
  attributes: AttributeDescription[];
  groups: { name: string; content: ParticleDescription }[];
  simpleTypes: SimpleTypeDescription[];
  complexTypes: ComplexTypeDescription[];
}

export interface ValueConstraint {
  default?: string;
  fixed?: string;
}

export type Derivation = 'extension' | 'restriction';

export interface ElementDescription extends ValueConstraint {
  name: string;
  type: string;
  nillable?: true;
  abstract?: true;
  /** The derivations that `xsi:type` may not use. */
  block?: Derivation[];
  /** The global elements that may stand in its place. */
  substitutes?: string[];
}

export interface AttributeDescription extends ValueConstraint {
  name: string;
  type: string;
  required?: true;
  /** Absent in a global declaration. */
  field?: string;
}

/** Either `only` or `not` lists namespaces, in which the empty string stands for none. */
export interface Wildcard {
  only?: string[];
  not?: string[];
  process: 'strict' | 'lax' | 'skip';
}

export type ParticleDescription = {
  /** Each is 1 if absent. A `max` of -1 is unbounded. */
  min?: number;
  max?: number;
  /** Where the elements of this particle, and of those inside it, are kept. */
  field?: string;
} & (
  | { element: ElementDescription }
  | { ref: string }
  | { any: Wildcard }
  | { group: string }
  | { kind: 'sequence' | 'choice' | 'all'; of: ParticleDescription[] }
);

export const BOUNDS = ['minInclusive', 'maxInclusive', 'minExclusive', 'maxExclusive'] as const;
export const SIZES = ['length', 'minLength', 'maxLength', 'totalDigits', 'fractionDigits'] as const;

export type Facets = { [Name in (typeof BOUNDS)[number] | (typeof SIZES)[number] | 'whiteSpace']?: string } & {
  pattern?: string[];
  enumeration?: string[];
};

/** It has one of `base`, `list` and `union`. */
export interface SimpleTypeDescription extends Facets {
  name: string;
  base?: string;
  list?: string;
  union?: string[];
  as?: Scalar;
  /** For an enumeration of qualified names: each as the schema spells it, which is its value in generated code. */
  labels?: string[];
}

export interface FieldDescription {
  name: string;
  /** It is a list of elements. */
  many?: true;
  /** It holds each element as an `XmlChild`. */
  named?: true;
  /** The choices of a bindings file. */
  as?: Scalar;
  container?: 'set' | 'map' | TypedArrayName;
  key?: string;
}

/** An extension lists only the fields, attributes and content that it adds. */
export interface ComplexTypeDescription {
  name: string;
  definition?: ClassDefinition<unknown>;
  /** Its class is not a generated one, so its constructor cannot be relied on. */
  bound?: true;
  extends?: string;
  restricts?: string;
  abstract?: true;
  block?: Derivation[];
  /** Those of elements are in the order in which they are written. */
  fields?: FieldDescription[];
  attributes?: AttributeDescription[];
  anyAttribute?: Wildcard & { field: string };
  content?: ParticleDescription;
  /** Simple content. */
  text?: { type: string; field: string };
  /** The field that holds the text of mixed content, among its elements. */
  mixed?: string;
}

export function allows({ only, not }: Wildcard, namespace: string): boolean {
  return only ? only.includes(namespace) : !not?.includes(namespace);
}
