// What the reader and the writer both demand of a document, and how their errors say it.

import { printable, quote } from '../../../protocol/errors.ts';
import type { ValueConstraint, Wildcard } from './description.ts';
import type { Name } from './names.ts';
import type { ContentState, Element, Leaf, Structure } from './schema.ts';
import type { SimpleType } from './simple-type.ts';

const SHOWN_NAMES = 12;

/** What is wrong with a normalized text as a value of its type and declaration. `written` has its names with prefixes. */
export function valueProblem(
  text: string,
  type: SimpleType,
  { fixed }: ValueConstraint = {},
  written?: string,
): string | undefined {
  let expected = type.problem(text, written);
  if (expected === undefined && fixed !== undefined && type.identity(text) !== type.identity(type.normalize(fixed))) {
    expected = `the fixed value ${quote(fixed)}`;
  }
  return expected && `Expected ${expected}, found ${quote(written ?? text, 40)}`;
}

/** For an element that cannot come next or, without `found`, for content that ends too soon. */
export function contentProblem({ automaton }: Structure, state: ContentState, found?: Name): string {
  const leaves = found ? automaton.expected(state) : automaton.required(state);
  const elements = leaves.flatMap((leaf) => [...leaf.elements.values()]);
  const others = [...leaves.flatMap(wildcardWords), ...(found && state.accepts ? ['no more elements'] : [])];
  return found
    ? unexpectedElement(found, elements, others)
    : `Expected ${choices(elements, others)}, but it is missing`;
}

export function unexpectedElement(found: Name, elements: Element[], others: string[] = []): string {
  const namesake = elements.find(({ local }) => local === found.local);
  if (!namesake) return `Expected ${choices(elements, others)}, found ${tag(found)}`;
  return `Expected ${tag(found)} ${inNamespace(namesake.namespace)}, found it ${inNamespace(found.namespace)}`;
}

export function undeclared(what: 'element' | 'attribute', { local, namespace }: Name): string {
  const problem = `Expected an ${what} that the schema declares, found ${quote(local)} ${inNamespace(namespace)}`;
  return `${problem}; to allow it, use a schema that also imports the one for that namespace`;
}

export function tag({ local }: Name): string {
  return `<${printable(local.slice(0, 80))}>`;
}

export function alternatives(words: string[]): string {
  const shown = [...new Set(words)];
  if (shown.length > SHOWN_NAMES) shown.splice(SHOWN_NAMES - 1, Infinity, `${shown.length - SHOWN_NAMES + 1} others`);
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} or ${shown.at(-1)}` : (shown[0] ?? '');
}

function choices(elements: Element[], others: string[]): string {
  return alternatives([...elements.map(tag), ...others]) || 'an element that the schema does not provide';
}

function inNamespace(namespace: string): string {
  return namespace === '' ? 'in no namespace' : `in the namespace ${quote(namespace, 200)}`;
}

function wildcardWords({ wildcard }: Leaf): string[] {
  if (!wildcard) return [];
  const { only, not }: Wildcard = wildcard;
  if (only) return only.map((namespace) => `an element ${inNamespace(namespace)}`);
  return [not?.length ? 'an element of another namespace' : 'any element'];
}
