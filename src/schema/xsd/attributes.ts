import { quote } from '../../../protocol/errors.ts';
import type { Wildcard } from '../documents/description.ts';
import { mistake } from '../source.ts';
import type { Components } from './components.ts';
import { attribute, type XsdNode } from './document.ts';
import { intersect, wildcardOf } from './wildcards.ts';

export interface AttributeUse {
  node: XsdNode;
  declaration: XsdNode;
  use: 'optional' | 'required' | 'prohibited';
}

/** The attributes that a type or its derivation lists, by name, with its attribute groups written out. */
export function attributesOf(
  holder: XsdNode,
  components: Components,
): { uses: Map<string, AttributeUse>; wildcard?: Wildcard } {
  const uses = new Map<string, AttributeUse>();
  const wildcards: Wildcard[] = [];
  const groups = new Set<XsdNode>();
  const waiting = [...holder.children].reverse();
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    if (node.kind === 'anyAttribute') {
      wildcards[node.parent === holder ? 'unshift' : 'push'](wildcardOf(node, components.namespaceOf(node)));
    } else if (node.kind === 'attributeGroup') {
      const group = components.find('attributeGroup', node);
      if (!groups.has(group)) waiting.push(...[...group.children].reverse());
      groups.add(group);
    } else if (node.kind === 'attribute') {
      const use = attribute(node, 'use') ?? 'optional';
      if (use !== 'optional' && use !== 'required' && use !== 'prohibited') {
        throw mistake(node.at, `Unknown use ${quote(use)}`, 'Write "required", "optional" or "prohibited".');
      }
      const declaration = node.attributes.has('ref') ? components.find('attribute', node) : node;
      const name = components.nameOf(declaration);
      if (!uses.has(name)) uses.set(name, { node, declaration, use });
    }
  }
  return { uses, wildcard: wildcards.length > 0 ? wildcards.reduce(intersect) : undefined };
}
