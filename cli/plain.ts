// A loaded document as plain objects, arrays and primitives, from which the same document can be written.

import { ANY_NAME, detailKey, type Holder, ownEntry, type XmlDetails } from '../src/schema/documents/content.ts';
import { setField } from '../src/schema/documents/instances.ts';
import { undeclaredRoot } from '../src/schema/documents/roots.ts';
import {
  ComplexType,
  type Element,
  type Field,
  type Schema,
  type Type,
  usualElement,
} from '../src/schema/documents/schema.ts';
import type { SimpleType } from '../src/schema/documents/simple-type.ts';
import { formatValue } from '../src/schema/documents/simple-values.ts';

export function plainDocument(root: unknown, schema: Schema): unknown {
  function instance(value: Holder, field: Field): Holder {
    const type = schema.typeOf(value) as ComplexType;
    const { fields, attributes, text } = type.structure;
    const element =
      field.elements.find(({ expanded }) => expanded === value.$xml?.element) ?? usualElement(field, type);
    const details = copyOf(value.$xml);
    if (field.elements.length > 1) details.element = element?.expanded;
    if (type !== element?.type) details.type = type.definition.name;

    const plain: Holder = {};
    const texts = text ? [{ ...text, default: element?.default }] : [];
    const simpleFields = new Map([...attributes.values(), ...texts].map((each) => [each.field, each]));
    for (const own of new Set([...simpleFields.keys(), ...fields.values()])) {
      const held = Object.hasOwn(value, own.name) ? value[own.name] : undefined;
      if (held === undefined) continue;
      const items = own.container ? [...(held as Set<unknown>).values()] : held;
      const declared = simpleFields.get(own);
      if (declared) setField(plain, own.name, simple(items, declared.type, details, own.name, declared.default));
      else if (!own.many) setField(plain, own.name, item(items, own, details, -1));
      else if ((items as unknown[]).length > 0) {
        setField(
          plain,
          own.name,
          (items as unknown[]).map((each, index) => item(each, own, details, index)),
        );
      }
    }
    return withDetails(plain, details);
  }

  function item(value: unknown, field: Field, details: XmlDetails, index: number): unknown {
    if (field.named) return typeof value === 'string' ? value : child(value as Holder, field);
    return content(value, field, details, detailKey(field.name, index));
  }

  function child({ $xml, ...plain }: Holder, field: Field): Holder {
    const { name, namespace, value } = plain;
    if (name === ANY_NAME) return plain;
    const elements = (field.byLocalName.get(name as string) as Element[]).filter(
      (each) => (namespace ?? each.namespace) === each.namespace,
    );
    const details = copyOf($xml);
    return withDetails({ ...plain, value: content(value, { ...field, elements }, details, 'value') }, details);
  }

  function content(value: unknown, field: Field, details: XmlDetails, key: string): unknown {
    const type: Type = field.elements[0]?.type;
    if (value === null || type === undefined) return value;
    return type instanceof ComplexType
      ? instance(value as Holder, field)
      : simple(value, type, details, key, field.elements[0].default);
  }

  const isInstance = schema.typeOf(root as object) !== undefined;
  if (!isInstance) return child(root as Holder, schema.roots);
  const undeclared = undeclaredRoot(root as Holder, schema);
  return instance(root as Holder, undeclared ? { ...schema.roots, elements: [undeclared] } : schema.roots);
}

/**
 * What JSON cannot hold, such as a time, a bigint or a number with too many digits, becomes its text in the document.
 * `given` is the default.
 */
function simple(value: unknown, type: SimpleType, details: XmlDetails, key: string, given?: string): unknown {
  const kept = ownEntry(details.text, key);
  const fits = (each: unknown) => typeof each === 'string' || typeof each === 'boolean' || Number.isFinite(each);
  const usual = formatValue(value, type, kept || given);
  const isDecimal = (type.item ?? type).primitive.name === 'decimal';
  const isRounded = kept && usual && isDecimal && type.identity(kept) !== type.identity(usual);
  if ((Array.isArray(value) ? value.every(fits) : fits(value)) && !isRounded) return value;
  // It stays where it also says that the document had an attribute with its default value.
  if (kept && (kept !== usual || given === undefined)) delete details.text?.[key];
  return kept || usual;
}

function copyOf(details: XmlDetails | undefined): XmlDetails {
  return { ...details, ...(details?.text && { text: { ...details.text } }) };
}

function withDetails(plain: Holder, details: XmlDetails): Holder {
  if (details.text && Object.keys(details.text).length === 0) delete details.text;
  return Object.keys(details).length > 0 ? Object.assign(plain, { $xml: details }) : plain;
}
