// Why an instance is refused, with a definition that works when it is pasted.
import { printable } from '../../protocol/errors.ts';
import { ValueError } from '../core/value-error.ts';
import { ancestry } from '../values/builtins.ts';
import type { Fields } from '../values/properties.ts';
import { type AnyClass, classOfInstance, isObject, nameOfInstance, ownValue, sourceOf } from '../values/reflect.ts';
import { hiddenState } from './hidden-state.ts';
import { queryOf, recipeOf } from './libraries.ts';

export interface Circumstances {
  readonly cloning: boolean;
  /** Why its fields alone make no working instance, if they do not. */
  readonly hollow: string | undefined;
  /** The name in its definition, if it has one. */
  readonly definedAs: string | undefined;
  /** Whether the codec defines another class that is called the same. */
  readonly hasNamesake: boolean;
  isTaken(name: string): boolean;
}

const TRANSIENT = "leave it out, or list the member under `transient` in its class's definition";
const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;

export function refusal(value: object, circumstances: Circumstances): ValueError {
  const { cloning, definedAs, hasNamesake, isTaken } = circumstances;
  const name = nameOfInstance(value);
  const hidden = hiddenStateOf(value) ?? handleOf(value);
  const recipe = recipeOf(value);
  const cannot = `Cannot ${cloning ? 'clone' : 'encode'} this ${name}`;
  if (hidden?.host && !recipe) return new ValueError('UNSUPPORTED_VALUE', `${cannot}: ${hidden.reason}; ${TRANSIENT}`);
  const query = queryOf(value);
  if (query && !definedAs) {
    const problem = `${cannot}: a query builder is tied to its database; use ${query} in its place`;
    return new ValueError(cloning ? 'UNSUPPORTED_VALUE' : 'UNKNOWN_CLASS', problem);
  }
  const owner = classOfInstance(value);
  if (!owner && !hasFieldsAndMethods(value)) {
    const fix = 'copy it into a plain one, as in { ...object }, or define the class that made it';
    return new ValueError('UNKNOWN_CLASS', `This object inherits from another object that is not a class; ${fix}`);
  }

  const hollow = hidden?.reason ?? circumstances.hollow;
  const Class = recipe?.Class ?? sourceOfClass(owner, name);
  const stem = recipe?.name ?? recipe?.Class ?? (IDENTIFIER.test(name) && owner ? name : 'Anonymous');
  let stored = definedAs ?? stem;
  for (let n = 2; !definedAs && isTaken(stored); n++) stored = `${stem}${n}`;
  const hooks = recipe
    ? `, save: (value) => ({ data: ${recipe.save} }), create: ({ data }) => ${recipe.create}`
    : owner && hooksFor(value, owner, Class, hollow !== undefined);
  const literal = `'${printable(stored.replace(/['\\]/g, '\\$&'))}'`;
  const definition =
    hooks === undefined && hollow
      ? 'a definition whose `save` returns its data and whose `create` makes an instance from that'
      : `defineClass(${Class}, { name: ${literal}${hooks ?? ''} })`;

  if (definedAs)
    return new ValueError('UNSUPPORTED_VALUE', `${cannot}: ${hollow}; replace its definition with ${definition}`);
  if (cloning)
    return new ValueError('UNSUPPORTED_VALUE', `${cannot}: ${hollow}; use the clone of a Codec that has ${definition}`);
  const subject = owner ? `The class ${recipe ? stem : name}` : 'The prototype of this object is not a class, and';
  const problem = hasNamesake
    ? `The codec defines another class called ${name}, perhaps from a second installed copy of its package; keep one copy, or import the class from this copy too and`
    : `${subject} has no definition${hollow ? `, and ${hollow}` : ''};`;
  return new ValueError('UNKNOWN_CLASS', `${problem} add ${definition} to the codec's types, or ${TRANSIENT}`);
}

/** An expression for the class of an instance called `value`. After `Class.prototype = { ... }`, none leads back to it. */
function sourceOfClass(owner: AnyClass | undefined, name: string): string {
  if (!owner) return 'Object.assign(function () {}, { prototype: Object.getPrototypeOf(value) })';
  return IDENTIFIER.test(name) && owner.name ? name : 'value.constructor';
}

function hooksFor(value: object, owner: object, Class: string, isHollow: boolean): string | undefined {
  if (isHollow || holdsFunctions(value))
    return throughText(value, owner, Class) ?? throughConstructor(value, owner, Class);
  return holdsInstances(value) ? throughText(value, owner, Class) : undefined;
}

const hasFieldsAndMethods = (value: object): boolean =>
  Object.keys(value).length > 0 &&
  ancestry(Object.getPrototypeOf(value)).chain.some((link) =>
    Reflect.ownKeys(link).some((key) => typeof ownValue(link, key) === 'function'),
  );

const hiddenStateOf = (value: object): ReturnType<typeof hiddenState> =>
  hiddenState(ancestry(Object.getPrototypeOf(value) ?? Object.prototype).chain);

/** Node keeps the native half of a hash, a cipher or a socket under a symbol. */
function handleOf(value: object): ReturnType<typeof hiddenState> {
  const handles = Object.getOwnPropertySymbols(value).map((key) => ownValue(value, key));
  const hasHandle = handles.some((handle) => isObject(handle) && hiddenStateOf(handle)?.host);
  return hasHandle ? { host: true, reason: 'its state belongs to the runtime' } : undefined;
}

/** Their classes would need definitions too, and a library may not export them. */
const holdsInstances = (value: object): boolean =>
  Object.keys(value).some((key) => {
    const field = ownValue(value, key);
    return isObject(field) && ancestry(Object.getPrototypeOf(field) ?? Object.prototype).chain.length > 0;
  });

const holdsFunctions = (value: object): boolean =>
  Object.entries(Object.getOwnPropertyDescriptors(value)).some(
    ([key, own]) => own.enumerable && typeof own.value === 'function' && key !== 'constructor',
  );

/** Hooks for a class that parses its own text. They are tried first; no constructor is, since one may do anything. */
function throughText(value: object, owner: object, Class: string): string | undefined {
  for (const parse of ['from', 'parse', 'fromString', 'fromJSON']) {
    const print = parse === 'fromJSON' ? 'toJSON' : 'toString';
    const textOf = (instance: unknown): unknown => (instance as Record<string, () => unknown>)[print]();
    try {
      if (!(parse in owner) || (value as Fields)[print] === Object.prototype.toString) continue;
      const copy: unknown = (owner as Record<string, (text: unknown) => unknown>)[parse](textOf(value));
      const isSame = JSON.stringify(textOf(copy)) === JSON.stringify(textOf(value));
      if (isSame && Object.getPrototypeOf(copy) === Object.getPrototypeOf(value))
        return `, save: (value) => ({ data: value.${print}() }), create: ({ data }) => ${Class}.${parse}(data)`;
    } catch {
      // It takes something else.
    }
  }
  return undefined;
}

/** Hooks for a class that shows each argument of its constructor, and nothing else, as a member of the same name. */
function throughConstructor(value: object, owner: object, Class: string): string | undefined {
  const list = /(?:^function[^(]*|\bconstructor\s*)\(([^()]*)\)\s*\{/.exec(sourceOf(owner))?.[1];
  const names = list?.split(',').map((parameter) => parameter.split('=')[0].trim());
  const { prototype } = owner as { prototype: object };
  const isShown = (name: string): boolean =>
    IDENTIFIER.test(name) &&
    name in value &&
    typeof Object.getOwnPropertyDescriptor(prototype, name)?.value !== 'function';
  if (!names?.every(isShown)) return undefined;
  // A function that hides a method was put there later, and the constructor would not bring it back.
  const isReplaced = (key: string): boolean =>
    key !== 'constructor' &&
    key in prototype &&
    typeof ownValue(value, key) === 'function' &&
    !sourceOf(ownValue(value, key) as object).includes('[native code]');
  if (Object.keys(value).some(isReplaced)) return undefined;
  const fields = Object.keys(value).filter(
    (key) => !names.includes(key) && typeof (value as Fields)[key] !== 'function',
  );
  if (!fields.every((key) => IDENTIFIER.test(key))) return undefined;
  const saved = [...names, ...fields].map((name) => `${name}: value.${name}`).join(', ');
  const needed = fields.length > 0 ? `, createFrom: ['${names.join("', '")}']` : '';
  return `, save: (value) => ({ ${saved} })${needed}, create: ({ ${names.join(', ')} }) => new ${Class}(${names.join(', ')})`;
}
