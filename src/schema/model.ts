// A checked schema: every name is looked up and every default is a value. Code is generated from this.

import type { ComplexTypeDescription, SchemaDescription } from './documents/description.ts';
import type { Binding, EnumSyntax, Name, TypeOf } from './syntax.ts';

export type Type = TypeOf<Declaration>;
export type Declaration = RecordModel | EnumModel;

export interface Field extends Name {
  type: Type;
  unit?: string;
  /** The default that the schema gives. `undefined` stands for the type's zero value. */
  initial: unknown;
  comments: string[];
}

export interface RecordModel extends Name {
  kind: 'record';
  wireName: string;
  aliases: string[];
  version?: number;
  base?: RecordModel;
  binding?: Binding;
  /** Its own, without those of its bases. */
  fields: Field[];
  /** What the generated module calls the class, its definition, and the function that makes a bound class's zero. */
  exports: { type: string; definition: string; zero: string };
  comments: string[];
  closingComments: string[];
  xml?: ComplexTypeDescription;
}

export interface EnumModel extends EnumSyntax {
  values: Set<string | number>;
  /** What the generated module calls the type and the list of its values. */
  exports: { type: string; values: string };
}

export interface Schema {
  file: string;
  namespace?: string;
  imports: { schema: Schema; module: string }[];
  /** By name, in the order written. */
  declarations: Map<string, Declaration>;
  comments: string[];
  xml?: SchemaDescription;
}

/** A record, then its bases, nearest first. */
export function lineage(record: RecordModel): RecordModel[] {
  return record.base ? [record, ...lineage(record.base)] : [record];
}

/** The binding whose constructor a record's class has, as its own or by inheritance. */
export function nearestBinding(record: RecordModel): Binding | undefined {
  return lineage(record).find(({ binding }) => binding)?.binding;
}

export function recordsOf(schema: Schema): RecordModel[] {
  return [...schema.declarations.values()].filter((declaration) => declaration.kind === 'record');
}
