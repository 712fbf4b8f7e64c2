import { typeName, UniqueNames } from '../names.ts';
import type { Components } from './components.ts';
import { attribute, type XsdNode } from './document.ts';

/** The two names of each type: in generated code and its data, and in the schema's description. */
export class TypeNames {
  private readonly components: Components;
  private readonly inCode = new Map<XsdNode, string>();
  private readonly uniqueInCode = new UniqueNames([], typeName);
  private readonly anonymous = new Map<XsdNode, string>();
  private readonly uniqueAnonymous = new UniqueNames();

  constructor(components: Components) {
    this.components = components;
    // Named types choose first, so that an element never takes the name of one.
    for (const node of components.topLevel) if (node.kind.endsWith('Type')) this.declared(node);
  }

  /** A type without a name is called after where it stands, such as `order_item`, so that adding others changes none. */
  declared(node: XsdNode): string {
    const wish = placeOf(node);
    const name =
      this.inCode.get(node) ?? this.uniqueInCode.take(wish, node.parent?.kind === 'element' ? `${wish}_element` : wish);
    this.inCode.set(node, name);
    return name;
  }

  /** A name for a union. None of the names that are made from a class's, such as `OrderType`, ends like it. */
  alias(owner: string, ending: 'content' | 'family' = 'content'): string {
    return typeName(this.uniqueInCode.take(`${owner}_${ending}`));
  }

  described(node: XsdNode): string {
    if (this.components.isNamed(node)) return this.components.nameOf(node);
    const name = this.anonymous.get(node) ?? this.uniqueAnonymous.take(`#${placeOf(node)}`);
    this.anonymous.set(node, name);
    return name;
  }
}

/** A name in data has a limited length, which the place of a deeply nested type can exceed. */
const MAX_PLACE_LENGTH = 1000;

function placeOf(node: XsdNode): string {
  const path: string[] = [];
  for (let at: XsdNode | undefined = node; at; at = at.parent) path.unshift(attribute(at, 'name') ?? '');
  const steps = path.filter((step) => step !== '');
  while (steps.length > 2 && steps.join('_').length > MAX_PLACE_LENGTH) steps.splice(1, 1);
  return steps.join('_');
}
