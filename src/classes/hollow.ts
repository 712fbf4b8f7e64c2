// Finds state that an instance keeps beside its enumerable fields: in a WeakMap, under a symbol, or not enumerable.
// A copy without it looks right and fails on first use. The language has no reflection for most of this, so it is
// read from the source of the class, and from what its getters make of such a copy.
import { ancestry, PLAIN } from '../values/builtins.ts';
import {
  type AnyClass,
  classOf,
  isEnumerable,
  isNative,
  isObject,
  ownClassOf,
  ownValue,
  sourceOf,
} from '../values/reflect.ts';
import { isCode } from './writable.ts';

/** The own properties, other than enumerable fields, that the instances of a class need. */
export interface HiddenKeys {
  /** Whether the constructor sets a symbol key that the methods read. */
  readonly symbols: boolean;
  /** Whether a method's result depends on such a key, so that even a `true` there is state and not a mere mark. */
  readonly flags: boolean;
  /** The properties that are not enumerable, and that hold a primitive or that the methods read. */
  readonly names: readonly (string | symbol)[];
  /** Whether each instance has its class as its own `constructor`. */
  readonly ownConstructor: boolean;
}

const OUTSIDE_FIELDS = 'it keeps state outside its fields';
export const UNDER_SYMBOL = 'it keeps state under a symbol';

/**
 * What a copy of `sample` needs beyond its fields, or why no copy would work. `chain` has its prototypes. Properties
 * that are not enumerable can be had only when `cloning`, or under a `Symbol.for` key.
 */
export function inspect(sample: object, chain: readonly object[], cloning: boolean): HiddenKeys | string | undefined {
  const source = readClass(chain, ownClassOf(sample));
  if (usesWeakMap(source)) return OUTSIDE_FIELDS;
  const { symbols: isRead, flags, names: all, ownConstructor } = hiddenKeysOf(sample, source);
  const names = cloning
    ? all
    : all.filter((key) => typeof key === 'symbol' && !isCode(key) && !isCode(ownValue(sample, key)));
  const isKept = (key: string | symbol): boolean =>
    typeof key === 'symbol' || isEnumerable(sample, key) || names.includes(key) || key === 'constructor';
  if (failsWithout(sample, source, isKept) || dependsOnLost(sample, source, isKept)) return OUTSIDE_FIELDS;
  const keys = Object.getOwnPropertySymbols(sample);
  const isHiddenObject = (key: symbol): boolean => !isEnumerable(sample, key) && isObject(ownValue(sample, key));
  // An instance that shows nothing has its state there, even if only helpers outside the class read it.
  const isAllThereIs =
    isEmpty(sample) && keys.some(isHiddenObject) && ancestry(Object.getPrototypeOf(sample)).base === PLAIN;
  const isNeeded = !isRead && keys.length > 0 && failsWithout(sample, source, (key) => typeof key === 'string');
  const symbols = isRead || isAllThereIs || isNeeded;
  return symbols || ownConstructor || names.length > 0
    ? { symbols, flags: flags || isNeeded, names, ownConstructor }
    : undefined;
}

const isEmpty = (sample: object): boolean => Object.keys(sample).length === 0;

/**
 * Whether the methods reach into a property that is not kept, and that none of them makes. One or two among many may use
 * something that was hidden in order to leave it behind, such as a logger.
 */
function dependsOnLost(sample: object, { members }: ClassSource, kept: (key: string) => boolean): boolean {
  const enough = isEmpty(sample) ? 1 : Math.max(1, Math.min(3, members.length));
  return Object.getOwnPropertyNames(sample).some((key) => {
    if (kept(key) || !/^[\w$]+$/.test(key) || !isObject(ownValue(sample, key))) return false;
    const uses = (after: string): Member[] =>
      members.filter(({ source }) => new RegExp(`this\\.${escaped(key)}${after}`).test(source));
    return uses('[.[]').length >= enough && uses('\\s*(?:[?&|]|=(?!=))').length === 0 && !isTested(key, members);
  });
}

const isTested = (key: string, members: readonly Member[]): boolean =>
  members.some(({ source }) => new RegExp(`if\\s*\\(!?this\\.${escaped(key)}\\)`).test(source));

/** Why no copy of an instance's own properties would work, as far as the source alone tells. */
export const weakMapState = (chain: readonly object[]): string | undefined =>
  usesWeakMap(readClass(chain, undefined)) ? OUTSIDE_FIELDS : undefined;

/** The source of a class and its bases. */
interface ClassSource {
  /** The constructors and the initial values of fields. */
  readonly setup: string;
  readonly members: readonly Member[];
  readonly names: readonly string[];
}

interface Member {
  readonly key: PropertyKey;
  readonly source: string;
  readonly isGetter: boolean;
}

function readClass(chain: readonly object[], own: AnyClass | undefined): ClassSource {
  const members = chain.flatMap((prototype) =>
    Reflect.ownKeys(prototype).flatMap((key) => {
      const { value, get, set } = Object.getOwnPropertyDescriptor(prototype, key) as PropertyDescriptor;
      return [value, get, set]
        .filter((code) => typeof code === 'function' && key !== 'constructor')
        .map((code) => ({ key, source: sourceOf(code), isGetter: code === get }));
    }),
  );
  const owners = [...new Set([own, ...chain.map(classOf)])].filter((owner) => owner && !isNative(owner)) as AnyClass[];
  let setup = owners.map(sourceOf).join('\n');
  for (const { source } of members) setup = setup.replace(source, '');
  return { setup, members, names: owners.map(({ name }) => name) };
}

const found = (source: string, pattern: RegExp): string[][] =>
  Array.from(source.matchAll(pattern), (match) => match.slice(1));

const escaped = (name: string): string => name.replace(/[$.]/g, '\\$&');

/** Whether a name in a method's source is one of its parameters or variables. */
const isLocal = (name: string, source: string): boolean =>
  new RegExp(`^[^)]*[(,{.]\\s*${escaped(name)}\\s*[,)=}]|\\b(?:var|let|const)\\s+${escaped(name)}(?![\\w$])`).test(
    source,
  );

const LOWERED =
  /_(?:_?classPrivateField(?:Get|Set)|_private(?:Get|Set|Method)|class_private_field_[gs]et)\w*\)?\(this\b/;
const LOWERED_SETUP =
  /_(?:classPrivate(?:Field|Method)InitSpec|class_private_(?:field|method)_init|_privateAdd)\(_?this/;
const KEYWORD = /^(?:void|null|undefined|this|arguments|function|new|true|false|async|\d.*)$/;

/** Source in which `this` stands for each variable that was given it. */
const withoutAliases = (source: string): string =>
  found(source, /(?<![\w$.])([\w$]+)\s*=\s*this(?![\w$.[])/g).reduce(
    (text, [alias]) => text.replace(new RegExp(`(?<=[(,]\\s*)${escaped(alias)}(?=\\s*[,)])`, 'g'), 'this'),
    source,
  );

/**
 * Whether the constructor files the instance in a WeakMap that a method relies on, as compilers do for `#private`.
 * Once minified, that is one helper in the constructor and another in a method, each given `this` and the same variable.
 */
function usesWeakMap({ setup, members, names }: ClassSource): boolean {
  const parameters = found(setup, /(?:^function[^(]*|\bconstructor\s*)\(([^)]*)/gm).flatMap(([list]) =>
    list.split(/[^\w$]+/),
  );
  const filed = [
    ...found(setup, /(?<![\w$.])()([\w$]+)\.(?:set|add)\(this\s*[,)]/g),
    ...found(setup, /(?<![\w$.])([\w$]+)\(this,\s*([\w$]+)\s*[,)]/g),
  ].filter(([, map]) => !KEYWORD.test(map) && !names.includes(map) && !parameters.includes(map));
  if (LOWERED_SETUP.test(setup)) return true;
  return members.some((member) => {
    if (LOWERED.test(member.source)) return true;
    if (filed.length === 0) return false;
    const source = withoutAliases(member.source);
    const helped = [
      ...found(source, /(?<![\w$.])([\w$]+)\(this,\s*([\w$]+)\s*[,)]/g),
      ...found(source, /(?<![\w$.])([\w$]+)\(([\w$]+),\s*this\s*[,)]/g),
      // A minifier may have put the helper in place.
      ...found(source, /()\([\w$]+=([\w$]+)\)\.get\(/g),
      ...(/private (?:element|field)/i.test(source) ? found(source, /()\}\((?:this,)?([\w$]+),/g) : []),
    ];
    return filed.some(([helper, map]) => {
      // A method that has a fallback, or fills the map itself, uses it as a cache.
      const reads = new RegExp(`(?<![\\w$.])${escaped(map)}\\.get\\(this\\)(?!\\s*(?:\\?|\\|\\|))`).test(source);
      const isRead = reads && !source.includes(`${map}.set(this`);
      const isHelped = helped.some(
        ([other, given]) => given === map && !(other && filed.some(([each]) => each === other)),
      );
      return (helper ? isHelped : isRead || isHelped) && !isLocal(map, source);
    });
  });
}

function hiddenKeysOf(sample: object, { setup, members }: ClassSource): HiddenKeys {
  const set = found(setup, /\[([\w$.]+)\]\s*(?:=(?!=)|;)|\(this,\s*([\w$.]+)\s*,/g).map(
    ([key, defined]) => key ?? defined,
  );
  const read = [...new Set(set)].filter((key) =>
    members.some(({ source }) => source.includes(`this[${key}]`) && !KEYWORD.test(key) && !isLocal(key, source)),
  );
  const flags = read.some((key) => {
    const use = `this\\[${escaped(key)}\\]`;
    const decides = new RegExp(`\\breturn\\b[^;\\n]*${use}|${use}\\)\\s*\\{?\\s*(?:return|throw)\\b`);
    return members.some(({ source }) => decides.test(source));
  });
  const names = Reflect.ownKeys(sample).filter((key) => {
    const own = Object.getOwnPropertyDescriptor(sample, key) as PropertyDescriptor;
    if (own.enumerable || !('value' in own) || key in Object.getPrototypeOf(sample)) return false;
    // Such as the `id` of a three.js object, which other classes read.
    if (Object(own.value) !== own.value) return true;
    if (typeof key === 'symbol') return false;
    // The second is how Babel's loose mode writes `#private`.
    return members.some(({ source }) => source.includes(`this.${key}`)) || key.startsWith('__private_');
  });
  const ownConstructor = ownClassOf(sample) !== undefined;
  return { symbols: read.length > 0, flags, names, ownConstructor };
}

/**
 * Whether an object with the sample's prototype and the properties that are `kept` fails where the sample works. Only
 * conversions are called, and getters that hand `this` on or read a property that is not kept.
 */
function failsWithout(sample: object, { members }: ClassSource, kept: (key: string | symbol) => boolean): boolean {
  const copy: object = Object.create(Object.getPrototypeOf(sample));
  const lost: string[] = [];
  for (const key of Reflect.ownKeys(sample)) {
    if (kept(key)) Object.defineProperty(copy, key, Object.getOwnPropertyDescriptor(sample, key) as PropertyDescriptor);
    else lost.push(typeof key === 'string' ? `this.${key}` : 'this[');
  }
  if (lost.some((use) => use.startsWith('this.__private_'))) return true;
  return members.some(({ key, source, isGetter }) => {
    if (!isGetter && key !== 'toString' && key !== 'toJSON' && key !== 'valueOf') return false;
    if (!/[(,]\s*this\s*[,)]/.test(source) && !lost.some((use) => source.includes(use))) return false;
    // It would print a warning.
    if (/deprecat/i.test(source)) return false;
    const answers = (object: object): boolean => {
      try {
        const member = Reflect.get(object, key);
        const answer = isGetter ? member : member.call(object);
        // Nobody else will handle its rejection.
        if (answer instanceof Promise) answer.catch(() => {});
        return answer !== undefined;
      } catch {
        return false;
      }
    };
    return !answers(copy) && answers(sample);
  });
}
