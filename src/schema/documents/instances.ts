// Makes the instance of a complex type, as its class and the bindings file require.

import { quote } from '../../../protocol/errors.ts';
import { setOwn } from '../../values/properties.ts';
import type { Holder } from './content.ts';
import { DocumentError } from './parser.ts';
import type { ComplexType, Field } from './schema.ts';

/** An object to read an element into. A generated constructor gives all instances one layout, which is fast to fill. */
export function beginInstance({ definition, description, structure }: ComplexType): Holder {
  const Class = definition.instancePrototype.constructor as new () => Holder;
  const target: Holder = description.bound ? {} : new Class();
  // An absent element is `undefined` explicitly, since a field that is missing from a message takes its default.
  for (const { name, many } of structure.prefilled) setField(target, name, many ? [] : undefined);
  return target;
}

export function finishInstance({ definition, description, structure }: ComplexType, target: Holder): Holder {
  for (const field of structure.contained) {
    const items = target[field.name];
    if (Array.isArray(items)) setField(target, field.name, contain(items, field));
  }
  if (!description.bound) return target;
  const { create, createFrom } = definition.rules;
  const instance = create ? create(target) : Object.create(definition.instancePrototype);
  for (const key of Object.keys(target)) if (!createFrom?.includes(key)) setField(instance, key, target[key]);
  return instance;
}

export function setField(target: object, name: string, value: unknown): void {
  if (name === '__proto__') setOwn(target, name, value);
  else (target as Holder)[name] = value;
}

function contain(items: unknown[], { name, container, key }: Field): unknown {
  const refuse = (what: string) => new DocumentError(`Expected ${what} in ${quote(name)}, as the bindings file says`);
  if (container === 'set' || container === 'map') {
    const made = key === undefined ? new Set(items) : new Map(items.map((item) => [(item as Holder)[key], item]));
    if (made.size < items.length) throw refuse(key === undefined ? 'each value once' : `each ${quote(key)} once`);
    return made;
  }
  const Class = globalThis[container as 'Float64Array'];
  const values = (container?.startsWith('Big') ? items.map((item) => BigInt(item as number)) : items) as number[];
  const array = new Class(values);
  if (!container?.startsWith('Float') && values.some((value, i) => array[i] !== value)) {
    throw refuse(`numbers that ${container} can hold`);
  }
  return array;
}
