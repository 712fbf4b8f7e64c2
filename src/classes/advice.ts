// What to tell the user about an instance that cannot travel, or that travels without some of its state.

import { printable } from '../../protocol/errors.ts';
import { ValueError } from '../core/value-error.ts';
import { warn } from '../core/warn.ts';
import { ancestry } from '../values/builtins.ts';
import { classOfInstance, nameOfInstance } from '../values/reflect.ts';
import { compiledPrivate, hiddenState, holdsHandle } from './hidden-state.ts';
import { needsConstructor } from './libraries.ts';

export interface Circumstances {
  readonly cloning: boolean;
  readonly isDefined: boolean;
  /** Whether the codec defines another class that is called the same. */
  readonly hasNamesake: boolean;
}

const TRANSIENT = "leave it out, or list the member under `transient` in its class's definition";
const HOOKS = 'a definition with `save` and `create`';
const ONLY_MOVED =
  'a port can only be moved to another thread of the same process, with `transfer: true`, on one channel that has no `format`';
const RECIPES = 'Recipes for the classes of libraries are in cablegram/docs/reference/libraries.md';

export function refusal(value: object, { cloning, isDefined, hasNamesake }: Circumstances): ValueError {
  const name = nameOfInstance(value);
  const cannot = `Cannot ${cloning ? 'clone' : 'encode'} this ${name}`;
  if (globalThis.MessagePort !== undefined && value instanceof MessagePort)
    return new ValueError('UNSUPPORTED_VALUE', `${cannot}: ${ONLY_MOVED}. Elsewhere, ${TRANSIENT}`);
  const { chain } = ancestry(Object.getPrototypeOf(value));
  const hidden = hiddenState(chain);
  const handle = !isDefined && holdsHandle(value) ? 'its state belongs to the runtime' : undefined;
  const reason = hidden?.reason ?? handle ?? compiledPrivate(value, chain, cloning) ?? needsConstructor(value);
  if (cloning || isDefined || handle || hidden?.host) {
    const fix = `${cloning && !isDefined ? 'use the clone of a Codec that has' : 'give it'} ${HOOKS}, or ${TRANSIENT}`;
    return new ValueError('UNSUPPORTED_VALUE', `${cannot}: ${reason}; ${fix}. ${RECIPES}`);
  }
  const owner = classOfInstance(value);
  if (!owner) {
    const fix = 'copy it into a plain one, as in { ...object }, or define the class that made it';
    return new ValueError(
      'UNKNOWN_CLASS',
      `This object inherits from another object that is not a class; ${fix}. ${RECIPES}`,
    );
  }
  const [Class, stored] = /^(?!\d)[\w$]+$/.test(name) ? [name, name] : ['value.constructor', 'Anonymous'];
  const definition = reason ? HOOKS : `defineClass(${Class}, { name: '${stored}${hasNamesake ? 2 : ''}' })`;
  const problem = hasNamesake
    ? `The codec defines another class called ${name}, perhaps from a second installed copy of its package; keep one copy, or`
    : `The class ${name} has no definition${reason ? `, and ${reason}` : ''};`;
  return new ValueError(
    'UNKNOWN_CLASS',
    `${problem} add ${definition} to the codec's types, or ${TRANSIENT}. ${RECIPES}`,
  );
}

const warned = /* @__PURE__ */ new WeakSet<object>();

/** Says, once for each class, that copies of `instance` lack what is described, or the property under a symbol. */
export function warnOfLoss(instance: object, lost: string | symbol): void {
  const prototype: object = Object.getPrototypeOf(instance);
  if (warned.has(prototype)) return;
  warned.add(prototype);
  const fix = `If it needs that, give its class ${HOOKS}; if not, one with \`fields\` ends this warning`;
  const message = `A copy of this ${nameOfInstance(instance)} lacks ${printable(String(lost))}. ${fix}. ${RECIPES}`;
  warn(message);
}
