// The types of well-known libraries that a copy of their fields does not reproduce. Each is known by the marks that
// its library gives it for this purpose; nothing is imported.
import type { Fields } from '../values/properties.ts';
import { classOfInstance, isObject, tagOf } from '../values/reflect.ts';

/** The source of a definition that works. In `save` the instance is `value`; in `create` the state is `data`. */
export interface Recipe {
  /** What a program calls the class. */
  readonly Class: string;
  /** Its name in data. Default: `Class`. */
  readonly name?: string;
  readonly save: string;
  readonly create: string;
}

const isImmutable = (value: object, kind: string): boolean => `@@__IMMUTABLE_${kind}__@@` in value;

const isMomentDuration = (value: object): boolean => '_milliseconds' in value && 'humanize' in value;

const observableKind = (value: object): string | undefined =>
  ['ObservableMap', 'ObservableSet'].find((kind) => `isMobX${kind}` in value);

/** The `Headers` of node-fetch are a `Proxy` of a `URLSearchParams`, which only their constructor can make. */
export const isProxiedHeaders = (value: object): boolean => 'sort' in value && tagOf(value) === 'Headers';

/** Why a copy of an instance's fields would not work, where only its library's marks tell. */
export function stateOutside(value: object): string | undefined {
  if (observableKind(value)) return 'it is tied to its observers';
  if ('client' in value && 'emit' in value && queryOf(value)) return 'it is tied to its database';
  return isProxiedHeaders(value) ? 'it is a Proxy' : undefined;
}

export function recipeOf(value: object): Recipe | undefined {
  const { _isAMomentObject, $isDayjsObject, isLuxonDateTime, isLuxonDuration, _bsontype } = value as Fields;
  const recipe = (Class: string, save: string, create: string): Recipe => ({ Class, save, create });
  const tag = tagOf(value);
  if (/^Temporal\.\w+$/.test(tag)) return recipe(tag, 'value.toString()', `${tag}.from(data)`);
  if (tag === 'Intl.Locale') return recipe(tag, 'value.toString()', `new ${tag}(data)`);
  if (tag === 'Headers') return recipe(tag, '[...value]', 'new Headers(data)');
  if (tag === 'FormData')
    return recipe(tag, '[...value]', 'data.reduce((form, entry) => (form.append(...entry), form), new FormData())');
  const observable = observableKind(value);
  if (observable) return recipe(observable, '[...value]', `new ${observable}(data)`);
  if (_isAMomentObject) return recipe('moment', 'value.toISOString(true)', 'moment.parseZone(data)');
  if (isMomentDuration(value))
    return {
      ...recipe('moment.duration().constructor', 'value.toISOString()', 'moment.duration(data)'),
      name: 'moment.Duration',
    };
  if ($isDayjsObject) return recipe('dayjs', 'value.valueOf()', 'dayjs(data)');
  if (isLuxonDuration) return recipe('Duration', 'value.toObject()', 'Duration.fromObject(data)');
  if (isLuxonDateTime) {
    const save = '{ time: value.toMillis(), zone: value.zone.name, locale: value.locale ?? undefined }';
    return recipe('DateTime', save, 'DateTime.fromMillis(data.time, data)');
  }
  if (/^ObjectId$/i.test(`${_bsontype}`)) return recipe('ObjectId', 'value.toHexString()', 'new ObjectId(data)');
  const { name, modelName, hydrate } = (classOfInstance(value) ?? {}) as Fields;
  if (hydrate && /^\w+$/.test(`${modelName}`))
    return recipe(`${modelName}`, 'value.toObject()', `${modelName}.hydrate(data)`);
  if (name === 'Dirent' && 'isFIFO' in value) {
    const type = 'Reflect.get(value, Object.getOwnPropertySymbols(value)[0])';
    return recipe('Dirent', `[value.name, ${type}, value.parentPath]`, 'Reflect.construct(Dirent, data)');
  }
  if (name === 'MIMEType' && 'essence' in value) return recipe(name, 'value.toString()', 'new MIMEType(data)');
  const kind = ['Map', 'Set', 'List', 'Stack'].find((each) => isImmutable(value, each.toUpperCase()));
  if (!kind) return undefined;
  const Class = `Immutable.${/Map|Set/.test(kind) && isImmutable(value, 'ORDERED') ? 'Ordered' : ''}${kind}`;
  return recipe(Class, '[...value]', `${Class}(data)`);
}

/** For a query builder of knex, Drizzle or Kysely, the source of an expression that gives its SQL and parameters. */
export function queryOf(value: object): string | undefined {
  const has = (...keys: string[]): boolean => keys.every((key) => key in value);
  if (has('toSQL', 'then')) return has('client') ? 'query.toSQL().toNative()' : 'query.toSQL()';
  if (has('compile', 'toOperationNode')) return '{ sql: query.compile().sql, parameters: query.compile().parameters }';
  return undefined;
}

/** Whether instances file their keys by a hash, as the maps and sets of Immutable.js do. */
export const isHashed = (prototype: object): boolean => isImmutable(prototype, 'MAP') || isImmutable(prototype, 'SET');

/** An object's hash belongs to that very object, so a copy of such a collection's fields would not find the copied key. */
export function hasObjectKeys(collection: object): boolean {
  const isMap = isImmutable(collection, 'MAP');
  for (const item of collection as Iterable<unknown[]>) if (isObject(isMap ? item[0] : item)) return true;
  return false;
}

/** How `clone` gets a copy from the class itself, for values that hold nothing of the user's. */
export function copierOf(sample: object): ((value: never) => unknown) | undefined {
  const { _isAMomentObject, constructor: Class } = sample as { _isAMomentObject?: true; constructor?: object };
  if (_isAMomentObject || isMomentDuration(sample)) return (value: { clone(): object }) => value.clone();
  if (isProxiedHeaders(sample)) return (value) => Reflect.construct(Class as never, [value]);
  // A key never changes, so the copy may be the same object.
  if (/^(?:KeyObject|CryptoKey)$/.test(tagOf(sample))) return (key) => key;
  const from = tagOf(sample).startsWith('Temporal.') && (Class as Fields | undefined)?.from;
  return typeof from === 'function' ? (value) => from.call(Class, value) : undefined;
}
