// Finds classes whose instances hold state that no copy of their properties can restore.
import { printable } from '../../protocol/errors.ts';
import { type AnyClass, classOf, isNative, ownValue, sourceOf } from '../values/reflect.ts';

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

const TOKEN =
  /\s+|\/\/.*|\/\*[\s\S]*?\*\/|'(?:\\[\s\S]|[^'\\])*'|"(?:\\[\s\S]|[^"\\])*"|\d[\w.]*|#?[\p{ID_Continue}$]+|\+\+|--|[\s\S]/uy;
const TEMPLATE_TEXT = /(?:\\[\s\S]|\$(?!\{)|[^`\\$])*(?:`|\$\{|$)/y;
const REGEXP_REST = /(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\[\n])+\//y;
const BEFORE_REGEXP = /^(?:[^\p{ID_Continue}$)\]'"`]|return|typeof|case|in|of|void|yield|await|else|do)$/u;
const BEFORE_CONDITION = /^(?:if|for|while)$/;

/** The tokens of some source, without blanks and comments; a template or a regular expression is one backtick. */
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
    } else if (token === '/' && BEFORE_REGEXP.test(last) && match(REGEXP_REST)) {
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
