// Finds classes whose instances hold state that no copy of their properties can restore. It runs none of their code.
import { printable } from '../../protocol/errors.ts';
import { type AnyClass, classOf, isNative, isObject, ownValue, sourceOf, tagOf } from '../values/reflect.ts';

/** Why an object with these prototypes cannot be made from its prototype alone, if there is a reason. */
export function hiddenState(chain: readonly object[]): { host: boolean; reason: string } | undefined {
  for (const prototype of chain) {
    const owner = classOf(prototype);
    const host = isHost(prototype, owner);
    if (!host && !(owner && hasPrivate(owner))) continue;
    const name = printable(String(owner?.name || ownValue(prototype, Symbol.toStringTag) || 'its class'));
    return { host, reason: host ? `${name} belongs to the runtime` : `${name} has #private members` };
  }
  return undefined;
}

const privacy = /* @__PURE__ */ new WeakMap<AnyClass, boolean>();

/** Reading the source of an ORM's model takes milliseconds, and each of its errors asks. */
function hasPrivate(owner: AnyClass): boolean {
  if (!privacy.has(owner)) privacy.set(owner, declaresPrivate(sourceOf(owner)));
  return privacy.get(owner) === true;
}

function isHost(prototype: object, owner: AnyClass | undefined): boolean {
  // Iterators and generators have no class, only a tag.
  if (!owner) return Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.writable === false;
  if (isNative(owner)) return true;
  // Node writes its web classes in JavaScript. Unlike a script's own globals, they are not enumerable.
  const global = Object.getOwnPropertyDescriptor(globalThis, owner.name);
  return global?.enumerable === false && Reflect.get(globalThis, owner.name) === owner;
}

/** Node keeps the native half of a hash, a cipher or a socket under a symbol. Unlike a promise or a WeakMap, it has no tag. */
export const holdsHandle = (instance: object): boolean =>
  Object.getOwnPropertySymbols(instance).some((key) => {
    const held = ownValue(instance, key);
    const owner = isObject(held) && classOf(Object.getPrototypeOf(held) ?? {});
    return owner && owner.name !== 'Object' && isNative(owner) && tagOf(held) === 'Object';
  });

export interface Method {
  readonly key: PropertyKey;
  readonly source: string;
  readonly isGetter: boolean;
}

/** The methods, getters and setters of some prototypes. */
export const methodsOf = (chain: readonly object[]): Method[] =>
  chain.flatMap((prototype) =>
    Reflect.ownKeys(prototype).flatMap((key) => {
      const { value, get, set } = Object.getOwnPropertyDescriptor(prototype, key) as PropertyDescriptor;
      return [value, get, set]
        .filter((code) => typeof code === 'function' && key !== 'constructor')
        .map((code) => ({ key, source: sourceOf(code), isGetter: code === get }));
    }),
  );

/**
 * A call, on `this`, of a helper by which esbuild, tsc, Babel, Oxc or SWC reaches a `#private` member. Each throws for an
 * object that the constructor did not make. A bundler may number the helper, and an imported one may be in parentheses.
 */
const PRIVATE_ACCESS =
  /\b(?:__private(?:Get|Set|Method|Wrapper)|__?classPrivate(?:Field(?:[GS]et|LooseBase)|MethodGet|[GS]etter)|_assertClassBrand|_class_private_(?:field_(?:[gs]et|update|loose_base)|method_get))[\d$]*(?: \. (?:default|_))?(?: \))? \( (?:[\w$]+ , )?_?this\d* [,)]/;

/** The loose modes of Babel and SWC keep a `#private` member under such a key. */
export const isLoosePrivate = (key: string): boolean => /^__private_\d+_/.test(key);

/** The reason, if a compiler has moved the `#private` members of `sample` where a copy does not get them. */
export function compiledPrivate(sample: object, chain: readonly object[], cloning: boolean): string | undefined {
  const isLooseAccessor = (key: string): boolean =>
    isLoosePrivate(key) && !('value' in (Object.getOwnPropertyDescriptor(sample, key) as PropertyDescriptor));
  const copiesLoose = cloning && !Object.getOwnPropertyNames(sample).some(isLooseAccessor);
  const isHollow = methodsOf(chain).some(({ source }) => {
    const call = /private|ClassBrand/i.test(source) && PRIVATE_ACCESS.exec([...tokens(source)].join(' '));
    return call && !(copiesLoose && /loose_?base/i.test(call[0]));
  });
  return isHollow ? 'it has compiled #private members' : undefined;
}

const TOKEN =
  /\s+|\/\/.*|\/\*[\s\S]*?\*\/|'(?:\\[\s\S]|[^'\\])*'|"(?:\\[\s\S]|[^"\\])*"|\d[\w.]*|#?[\p{ID_Continue}$]+|\+\+|--|[\s\S]/uy;
const TEMPLATE_TEXT = /(?:\\[\s\S]|\$(?!\{)|[^`\\$])*(?:`|\$\{|$)/y;
const REGEXP_REST = /(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\[\n])+\//y;
const BEFORE_REGEXP = /^(?:[^\p{ID_Continue}$)\]'"`]|return|typeof|case|in|of|void|yield|await|else|do)$/u;
const BEFORE_CONDITION = /^(?:if|for|while)$/;

/** The tokens of some source, without blanks and comments; a string, a template or a regular expression is one backtick. */
function* tokens(source: string): Generator<string> {
  const braces: string[] = [];
  const beforeParentheses: string[] = [];
  let last = '';
  let at = 0;
  const match = (pattern: RegExp): string => {
    pattern.lastIndex = at;
    const text = pattern.exec(source)?.[0] ?? '';
    at += text.length;
    return text;
  };
  while (at < source.length) {
    let token = match(TOKEN);
    if (/^(?:\s|\/[/*])/.test(token)) continue;
    if (token === '{') braces.push(token);
    if (token === '`' || (token === '}' && braces.pop() === '`')) {
      const opens = match(TEMPLATE_TEXT).endsWith('${');
      if (opens) braces.push('`');
      token = opens ? ',' : '`';
    } else if (/^['"]/.test(token) || (token === '/' && BEFORE_REGEXP.test(last) && match(REGEXP_REST))) {
      token = '`';
    }
    // A statement may follow a condition, and a keyword after a dot is only a name.
    if (token === '(') beforeParentheses.push(last);
    const endsCondition = token === ')' && BEFORE_CONDITION.test(beforeParentheses.pop() ?? '');
    last = endsCondition ? ';' : last === '.' && /^\w/.test(token) ? 'name' : token;
    yield token;
  }
}

/** The language has no reflection for private names, so this reads the source. Static members do not count. */
function declaresPrivate(source: string): boolean {
  if (!source.includes('#') || !/^class\b/.test(source)) return false;
  let depth = 0;
  let isStatic = false;
  const all = [...tokens(source)];
  for (const [index, token] of all.entries()) {
    const isUse = all[index - 1] === '.' || all[index + 1] === 'in';
    if ('{(['.includes(token)) depth++;
    else if ('})]'.includes(token)) depth--;
    else if (depth === 1 && token.length > 1 && token[0] === '#' && !isUse && !isStatic) return true;
    isStatic = token === 'static' || (isStatic && ['get', 'set', 'async', '*'].includes(token));
  }
  return false;
}
