// The rules that keep generated code from failing to compile, or from being refused by `defineClass` or a `Codec`.

import { quote } from '../../protocol/errors.ts';
import { MAX_NAME_LENGTH } from '../../protocol/layout.ts';
import {
  type EnumModel,
  type Field,
  lineage,
  nearestBinding,
  type RecordModel,
  recordsOf,
  type Schema,
} from './model.ts';
import { didYouMean, locate, mistake, type Place } from './source.ts';

export function checkEnum({ name, at, members }: EnumModel): void {
  if (members.length === 0) throw mistake(at, `Enum ${quote(name)} has no values`, 'List at least one.');
  const seen = new Set<string | number>();
  for (const { value, at } of members) {
    if (seen.has(value))
      throw mistake(at, `The value ${quote(String(value))} is listed twice`, 'Remove one of the two.');
    if (typeof value === 'number' && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
      throw mistake(at, 'This number is too large for an enum', 'Write it as a string.');
    }
    seen.add(value);
  }
}

export function checkRecord(record: RecordModel, schema: Schema): void {
  const fields = new Map<string, Field>();
  for (const field of lineage(record)
    .reverse()
    .flatMap(({ fields }) => fields)) {
    const other = fields.get(field.name);
    if (other) {
      const problem = `Record ${quote(record.name)} already has a field ${quote(field.name)}`;
      throw mistake(field.at, problem, `Rename this one, or the one at ${locate(other.at)}.`);
    }
    checkLength('The name of this field', field.name, field.at);
    if (field.unit !== undefined) checkLength('The unit of this field', field.unit, field.at);
    fields.set(field.name, field);
  }

  // A class that we do not generate gets its fields by assignment, and assigning this one would change its prototype.
  const proto = fields.get('__proto__');
  if (proto && nearestBinding(record)) {
    throw mistake(proto.at, 'A class of your own cannot be given a field "__proto__"', 'Rename the field.');
  }
  checkBinding(record, fields, schema);
}

function checkBinding({ binding, base, name }: RecordModel, fields: Map<string, Field>, schema: Schema): void {
  if (!binding) return;
  const seen = new Set<string>();
  for (const parameter of binding.parameters ?? []) {
    if (!fields.has(parameter.name)) {
      const advice = didYouMean(parameter.name, fields.keys(), 'List only fields as what the constructor takes.');
      throw mistake(parameter.at, `Record ${quote(name)} has no field ${quote(parameter.name)}`, advice);
    }
    if (seen.has(parameter.name)) throw mistake(parameter.at, 'This field is listed twice', 'Remove one of the two.');
    seen.add(parameter.name);
  }
  if (!base) return;
  if (!binding.parameters && nearestBinding(base)?.parameters) {
    const advice = `List the fields that its constructor takes, even if there are none: ${binding.exported}()`;
    throw mistake(
      binding.at,
      `The base of ${quote(name)} is built by its constructor, so this class must be too`,
      advice,
    );
  }
  if (!base.binding && schema.declarations.get(base.name) === base) {
    const problem = 'Your class would extend one that is generated here, so each module would need the other first';
    throw mistake(binding.at, problem, 'Bind the base too, or leave this record unbound and use derive() on it.');
  }
}

export function checkBoundOnce(records: RecordModel[]): void {
  const owners = new Map<string, string>();
  for (const { binding, name } of records) {
    if (!binding) continue;
    const key = `${binding.exported} ${binding.module}`;
    const other = owners.get(key);
    if (other !== undefined) {
      const advice = 'A class has one definition. Keep one record, and give it the other name with "was".';
      throw mistake(binding.at, `This class already stands for ${quote(other)}`, advice);
    }
    owners.set(key, name);
  }
}

/** All the records of a schema and its imports meet in one codec, where a name stands for one class. */
export function checkWireNames(schema: Schema): void {
  const owners = new Map<string, RecordModel>();
  const schemas = new Set([schema]);
  for (const { imports } of schemas) for (const used of imports) schemas.add(used.schema);
  for (const record of [...schemas].reverse().flatMap(recordsOf)) {
    for (const name of [record.wireName, ...record.aliases]) {
      const other = owners.get(name);
      checkLength('A name of this record', name, record.at);
      if (other === record) throw mistake(record.at, `This record has the name ${quote(name)} twice`, 'Remove one.');
      if (other) {
        const problem = `The name ${quote(name)} also belongs to the record at ${locate(other.at)}`;
        throw mistake(record.at, problem, 'Rename one of them, or give their schemas different namespaces.');
      }
      owners.set(name, record);
    }
  }
}

function checkLength(what: string, text: string, at: Place): void {
  if (text === '' || text.length > MAX_NAME_LENGTH) {
    throw mistake(at, `${what} is ${text ? 'too long' : 'empty'}`, `Use 1 to ${MAX_NAME_LENGTH} characters.`);
  }
}
