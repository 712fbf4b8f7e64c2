import { quote } from '../../../protocol/errors.ts';
import { allows, type Wildcard } from '../documents/description.ts';
import { mistake } from '../source.ts';
import { attribute, words, type XsdNode } from './document.ts';

/** What an `any` or `anyAttribute` allows, in a document whose target namespace is `home`. */
export function wildcardOf(node: XsdNode, home: string): Wildcard {
  const process = attribute(node, 'processContents') ?? 'strict';
  if (process !== 'strict' && process !== 'lax' && process !== 'skip') {
    throw mistake(node.at, `processContents cannot be ${quote(process)}`, 'Write "strict", "lax" or "skip".');
  }
  const namespace = attribute(node, 'namespace') ?? '##any';
  if (namespace === '##any') return { process };
  if (namespace === '##other') return { not: [...new Set([home, ''])], process };
  const only = words(node, 'namespace').map((each) =>
    each === '##targetNamespace' ? home : each === '##local' ? '' : each,
  );
  return { only, process };
}

/** What both allow. It validates as the first does. */
export function intersect(a: Wildcard, b: Wildcard): Wildcard {
  const only = (a.only ?? b.only)?.filter((namespace) => allows(a, namespace) && allows(b, namespace));
  return only
    ? { only, process: a.process }
    : { not: [...new Set([...(a.not ?? []), ...(b.not ?? [])])], process: a.process };
}

/** What either allows. It validates as the first does. */
export function unite(a: Wildcard, b: Wildcard): Wildcard {
  if (a.only && b.only) return { only: [...new Set([...a.only, ...b.only])], process: a.process };
  const not = (a.not ?? b.not ?? []).filter((namespace) => !allows(a, namespace) && !allows(b, namespace));
  return { not, process: a.process };
}
