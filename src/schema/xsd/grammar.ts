import { quote } from '../../../protocol/errors.ts';
import { BOUNDS, SIZES } from '../documents/description.ts';
import { didYouMean, mistake } from '../source.ts';
import type { XsdNode } from './document.ts';

const ATTRIBUTES = 'attribute attributeGroup anyAttribute';
const CONTENT = `sequence choice all group ${ATTRIBUTES}`;
const PARTICLES = 'element sequence choice group any';
const REDEFINABLE = 'complexType simpleType group attributeGroup';
const FACETS = ['enumeration', 'pattern', 'whiteSpace', ...BOUNDS, ...SIZES];
const OCCURS = 'minOccurs maxOccurs';

/** XML Schema 1.0: for each element, its children and its attributes. */
const GRAMMAR: Record<string, [children: string, attributes: string]> = {
  schema: [
    `include import redefine element attribute notation ${REDEFINABLE}`,
    'targetNamespace version elementFormDefault attributeFormDefault blockDefault finalDefault',
  ],
  include: ['', 'schemaLocation'],
  import: ['', 'schemaLocation namespace'],
  redefine: [REDEFINABLE, 'schemaLocation'],
  notation: ['', 'name public system'],
  element: [
    'complexType simpleType key keyref unique',
    `name ref type default fixed nillable form block final abstract substitutionGroup ${OCCURS}`,
  ],
  attribute: ['simpleType', 'name ref type default fixed use form'],
  complexType: [`simpleContent complexContent ${CONTENT}`, 'name abstract mixed block final'],
  simpleContent: ['extension restriction', ''],
  complexContent: ['extension restriction', 'mixed'],
  extension: [CONTENT, 'base'],
  restriction: [`simpleType ${FACETS.join(' ')} ${CONTENT}`, 'base'],
  sequence: [PARTICLES, OCCURS],
  choice: [PARTICLES, OCCURS],
  all: ['element', OCCURS],
  any: ['', `namespace processContents ${OCCURS}`],
  anyAttribute: ['', 'namespace processContents'],
  group: ['sequence choice all', `name ref ${OCCURS}`],
  attributeGroup: [ATTRIBUTES, 'name ref'],
  simpleType: ['restriction list union', 'name final'],
  list: ['simpleType', 'itemType'],
  union: ['simpleType', 'memberTypes'],
  key: ['selector field', 'name'],
  unique: ['selector field', 'name'],
  keyref: ['selector field', 'name refer'],
  selector: ['', 'xpath'],
  field: ['', 'xpath'],
  ...Object.fromEntries(FACETS.map((facet) => [facet, ['', 'value fixed']])),
};

const VERSION_1_1 = `assert assertion alternative override openContent defaultOpenContent explicitTimezone
  defaultAttributes xpathDefaultNamespace notNamespace notQName inheritable`.split(/\s+/);

/** Refuses, by name and place, whatever the translation would otherwise pass over. */
export function checkGrammar(node: XsdNode): void {
  const [children, attributes] = GRAMMAR[node.kind].map((names) => names.split(' '));
  const advise = (name: string, known: string[]) =>
    VERSION_1_1.includes(name)
      ? 'It belongs to XML Schema 1.1, and Cablegram reads 1.0. Remove it.'
      : didYouMean(name, known, 'Remove it.');
  for (const name of node.attributes.keys()) {
    if (name === 'id' || attributes.includes(name)) continue;
    throw mistake(node.at, `The attribute ${quote(name)} of ${node.tag} is not supported`, advise(name, attributes));
  }
  for (const child of node.children) {
    if (!children.includes(child.kind)) {
      throw mistake(child.at, `${child.tag} in ${node.tag} is not supported`, advise(child.kind, children));
    }
    checkGrammar(child);
  }
}

/** People put attributes and elements beside `complexContent` or `simpleContent`, and mean them to be in its derivation. */
export function moveIntoDerivations(node: XsdNode): void {
  const at = node.children.findIndex(({ kind }) => kind.endsWith('Content'));
  const derivation = node.children[at]?.children[0];
  if (derivation && node.children.length > 1) {
    derivation.children = [...node.children.slice(0, at), ...derivation.children, ...node.children.slice(at + 1)];
    node.children = [node.children[at]];
    for (const child of derivation.children) child.parent = derivation;
  }
  for (const child of node.children) moveIntoDerivations(child);
}
