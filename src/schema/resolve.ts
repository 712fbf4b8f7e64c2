import { quote } from '../../protocol/errors.ts';
import { NO_EDGES } from '../values/edges.ts';
import { GraphWalk } from '../values/graph-walk.ts';
import { checkBoundOnce, checkEnum, checkRecord, checkWireNames } from './check.ts';
import { defaultValue } from './defaults.ts';
import { type Declaration, type RecordModel, recordsOf, type Schema, type Type } from './model.ts';
import { typeName, UniqueNames } from './names.ts';
import { SCALARS, TYPED_ARRAYS } from './scalars.ts';
import { didYouMean, locate, mistake } from './source.ts';
import { MAX_NESTING, type Name, type RecordSyntax, type SchemaSyntax, type TypeSyntax } from './syntax.ts';

/** What people who know other languages write, and what it is called here. */
const SYNONYMS = new Map(
  Object.entries({
    bool: 'boolean',
    integer: 'int short int8 int16 int32 uint uint8 uint16 uint32',
    bigint: 'long int64 uint64',
    float: 'double number real float32 float64 decimal',
    string: 'str text char',
    time: 'date datetime timestamp',
    bytes: 'buffer binary blob',
    void: 'any unknown object',
  }).flatMap(([name, others]) => others.split(' ').map((other) => [other, name])),
);

/** Looks up every name in a schema, and checks it. */
export function resolve(file: string, syntax: SchemaSyntax, imports: Schema['imports']): Schema {
  const { namespace, comments, xml } = syntax;
  const schema: Schema = { file, namespace, imports, declarations: declare(syntax), comments, xml };
  const scope = new Scope(schema);
  for (const written of syntax.declarations) {
    const declaration = scope.find(written);
    if (declaration.kind === 'enum') checkEnum(declaration);
    else if (written.kind === 'record') fillRecord(declaration, written, scope);
  }
  const records = recordsOf(schema);
  for (const record of records) checkLineage(record);
  for (const record of records) checkRecord(record, schema);
  checkBoundOnce(records);
  checkWireNames(schema);
  makeCyclesOptional(records);
  return schema;
}

/** Makes each declaration known, without its contents, so that any may refer to any other. */
function declare({ declarations, namespace }: SchemaSyntax): Schema['declarations'] {
  const types = new Map<string, Name>();
  for (const declaration of declarations) {
    const { name, at } = declaration;
    const other = types.get(typeName(name));
    if (other) {
      const clash =
        other.name === name ? 'is declared twice' : `and ${quote(other.name)} would have the same name in code`;
      throw mistake(at, `${quote(name)} ${clash}`, `Rename this one, or the one at ${locate(other.at)}.`);
    }
    types.set(typeName(name), declaration);
  }

  const unique = new UniqueNames(types.keys());
  const qualify = (name: string) => (namespace === undefined ? name : `${namespace}.${name}`);
  const models = declarations.map((written): Declaration => {
    const type = typeName(written.name);
    if (written.kind === 'enum') {
      const values = new Set(written.members.map(({ value }) => value));
      return { ...written, values, exports: { type, values: unique.take(`${type}Values`) } };
    }
    return {
      ...written,
      wireName: qualify(written.name),
      aliases: written.earlierNames.map(({ name, exact }) => (exact ? name : qualify(name))),
      base: undefined,
      fields: [],
      exports: { type, definition: unique.take(`${type}Type`, `${type}Definition`), zero: `zero${type}` },
      closingComments: written.closingComments ?? [],
    };
  });
  return new Map(models.map((model) => [model.name, model]));
}

function fillRecord(record: RecordModel, written: RecordSyntax, scope: Scope): void {
  if (written.base) {
    const base = scope.find(written.base);
    if (base.kind !== 'record') {
      throw mistake(written.base.at, `${quote(base.name)} is an enum`, 'A record can extend only another record.');
    }
    record.base = base;
  }
  record.fields = written.fields.map((field) => {
    const type = scope.type(field.type);
    return { ...field, type, initial: field.initial && defaultValue(field.initial, type) };
  });
}

function checkLineage(record: RecordModel): void {
  const seen = new Set<RecordModel>();
  for (let next: RecordModel | undefined = record; next; next = next.base) {
    if (seen.has(next)) throw mistake(next.at, `${quote(next.name)} extends itself`, 'Remove one of the bases.');
    if (seen.add(next).size > MAX_NESTING) {
      throw mistake(record.at, `${quote(record.name)} has ${MAX_NESTING} bases or more`, 'Merge some of them.');
    }
  }
}

/**
 * The zero value of a record holds a zero value of each record in it, which would never end where a record contains
 * itself, directly or by way of others. This makes each field on such a cycle optional.
 */
function makeCyclesOptional(records: RecordModel[]): void {
  const walk = new GraphWalk({
    edges(node) {
      const { base, fields } = node as RecordModel;
      return { ...NO_EDGES, values: [base, ...fields.map(({ type }) => containedRecord(type))] };
    },
    component(members) {
      const cycle = new Set<unknown>(members);
      for (const field of (members as RecordModel[]).flatMap(({ fields }) => fields)) {
        if (cycle.has(containedRecord(field.type))) field.type = withOptionalElement(field.type);
      }
    },
  });
  for (const record of records) walk.from(record);
}

/** The record of which a zero value of this type holds an instance. */
function containedRecord(type: Type): RecordModel | undefined {
  if (type.kind === 'array' && type.length !== undefined) return containedRecord(type.of);
  if (type.kind === 'union') return containedRecord(type.options[0]);
  return type.kind === 'record' ? type : undefined;
}

function withOptionalElement(type: Type): Type {
  return type.kind === 'array' ? { ...type, of: withOptionalElement(type.of) } : { kind: 'optional', of: type };
}

/** The names that one schema can use: its own, and those of the schemas that it imports itself. */
class Scope {
  private readonly own: Schema['declarations'];
  private readonly others = new Map<string, Set<Declaration>>();
  private readonly unions = new Map<TypeSyntax, Type>();

  constructor(schema: Schema) {
    this.own = schema.declarations;
    for (const { declarations, namespace } of new Set([schema, ...schema.imports.map((used) => used.schema)])) {
      for (const [name, declaration] of declarations) {
        for (const spelling of namespace === undefined ? [name] : [name, `${namespace}.${name}`]) {
          this.others.set(spelling, (this.others.get(spelling) ?? new Set()).add(declaration));
        }
      }
    }
  }

  find({ name, at }: Name): Declaration {
    const own = this.own.get(name);
    if (own) return own;
    const [found, rival] = this.others.get(name) ?? [];
    if (rival) {
      const problem = `${quote(name)} is declared both at ${locate(found.at)} and at ${locate(rival.at)}`;
      throw mistake(at, problem, 'Give those schemas namespaces, and write the namespace and a dot before the name.');
    }
    if (found) return found;
    const synonym = SYNONYMS.get(name.toLowerCase());
    const known = [...this.others.keys(), ...SCALARS, ...TYPED_ARRAYS, 'optional', 'nullable'];
    const otherwise = `Declare it, import the schema that does, or use one of: ${SCALARS.join(', ')}.`;
    const advice = synonym ? `Did you mean "${synonym}"?` : didYouMean(name, known, otherwise);
    throw mistake(at, `Unknown type ${quote(name)}`, advice);
  }

  type(written: TypeSyntax): Type {
    if (written.kind === 'named') return this.find(written);
    if (written.kind === 'union') {
      // One union, of hundreds of classes, may be the type of thousands of fields.
      const union = this.unions.get(written) ?? { ...written, options: written.options.map((each) => this.type(each)) };
      this.unions.set(written, union);
      return union;
    }
    if (written.kind === 'map') return { kind: 'map', key: this.type(written.key), of: this.type(written.of) };
    return 'of' in written ? { ...written, of: this.type(written.of) } : written;
  }
}
