// A root element that the schema does not declare. It is valid if its `xsi:type` names a type.

import { type Holder, ownEntry, SELF } from './content.ts';
import { isLocalName, type Name, splitName, XSI_TYPE } from './names.ts';
import { ComplexType, type Element, type Schema } from './schema.ts';

/** What stands in for the declaration. */
export function impliedElement(name: Name, type: ComplexType): Element {
  return { ...name, type, nillable: false, abstract: false, block: [], substitutes: [] };
}

/** The element of an object that was read from such a root, which keeps both its name and its `xsi:type` in `$xml`. */
export function undeclaredRoot({ $xml }: Holder, schema: Schema): Element | undefined {
  const typeName = ownEntry(ownEntry($xml?.attributes, SELF), XSI_TYPE);
  if (typeof $xml?.element !== 'string' || typeof typeName !== 'string' || schema.element($xml.element))
    return undefined;
  const [name, type] = [splitName($xml.element), schema.namedType(splitName(typeName))];
  return type instanceof ComplexType && isLocalName(name.local) ? impliedElement(name, type) : undefined;
}
