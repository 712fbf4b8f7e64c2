import { type CablegramError, quote } from '../../../protocol/errors.ts';
import { didYouMean, mistake } from '../source.ts';
import { isTrue, type XsdNode } from './document.ts';

const ATTRIBUTE_HOLDERS = 'attribute attributeGroup';
const CONTENT = `sequence all group ${ATTRIBUTE_HOLDERS}`;
const FACETS =
  'length minLength maxLength pattern whiteSpace minInclusive maxInclusive minExclusive maxExclusive totalDigits fractionDigits';
const OCCURS = 'minOccurs maxOccurs';

/** All that is supported: for each element, its children and its attributes. */
const GRAMMAR = new Map<string, [children: string, attributes: string]>([
  [
    'schema',
    [
      `include import element complexType simpleType group ${ATTRIBUTE_HOLDERS}`,
      'targetNamespace version elementFormDefault attributeFormDefault blockDefault finalDefault',
    ],
  ],
  ['include', ['', 'schemaLocation']],
  ['import', ['', 'schemaLocation namespace']],
  ['element', ['complexType simpleType', `name ref type default fixed nillable form block final abstract ${OCCURS}`]],
  ['attribute', ['simpleType', 'name ref type default fixed use form']],
  ['complexType', [`simpleContent complexContent ${CONTENT}`, 'name abstract mixed block final']],
  ['simpleContent', ['extension', '']],
  ['complexContent', ['extension', 'mixed']],
  ['extension', [CONTENT, 'base']],
  ['sequence', ['element sequence group', OCCURS]],
  ['all', ['element', OCCURS]],
  ['group', ['sequence all', `name ref ${OCCURS}`]],
  ['attributeGroup', [ATTRIBUTE_HOLDERS, 'name ref']],
  ['simpleType', ['restriction list', 'name final']],
  ['restriction', [`simpleType enumeration ${FACETS}`, 'base']],
  ['list', ['simpleType', 'itemType']],
  ...['enumeration', ...FACETS.split(' ')].map((facet): [string, [string, string]] => [facet, ['', 'value fixed']]),
]);

const INSTEAD = new Map([
  ['choice', 'Use a sequence of elements with minOccurs="0".'],
  ['any', 'Declare an element of the type anyType, which holds any value.'],
  ['anyAttribute', 'Declare each attribute.'],
  ['union', 'Use one of its member types, or string.'],
  ['restriction', 'Only simple types can be restricted. Use extension, or declare the type in full.'],
  ['redefine', 'Use include, and change the included file.'],
  ['substitutionGroup', 'Let the types extend a common base: a field of that type holds any of them.'],
  ...['key', 'keyref', 'unique'].map(
    (name) => [name, 'Remove it. A bindings file can make the list a map by its key.'] as const,
  ),
]);

/** Refuses, by name and place, whatever the translation would otherwise pass over. */
export function checkSupported(node: XsdNode): void {
  const [children, attributes] = (GRAMMAR.get(node.kind) ?? ['', '']).map((names) => names.split(' '));
  const advise = (name: string, known: string[]) => INSTEAD.get(name) ?? didYouMean(name, known, 'Remove it.');
  for (const name of node.attributes.keys()) {
    if (name === 'id' || attributes.includes(name)) continue;
    throw unsupported(node, advise(name, attributes), `The attribute ${quote(name)} of ${node.tag}`);
  }
  if (isTrue(node, 'mixed')) throw unsupported(node, 'Put the text in an element of its own.', 'mixed="true"');
  for (const child of node.children) {
    if (!children.includes(child.kind))
      throw unsupported(child, advise(child.kind, children), `${child.tag} in ${node.tag}`);
    checkSupported(child);
  }
}

export function unsupported(node: XsdNode, advice: string, what = node.tag): CablegramError {
  return mistake(node.at, `${what} is not supported`, advice);
}
