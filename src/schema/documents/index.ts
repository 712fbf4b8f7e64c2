import { CablegramError, quote } from '../../../protocol/errors.ts';
import type { ClassDefinition } from '../../classes/definition.ts';
import { Codec } from '../../codec/codec.ts';
import { checkOptions } from '../../core/options.ts';
import { decodeText } from '../../formats/common/charset.ts';
import { tooNew } from '../../formats/common/errors.ts';
import { forgettingMatches } from '../../formats/common/regexp.ts';
import type { Format, FormatContext } from '../../formats/format.ts';
import type { SchemaDescription, XmlSchema } from './description.ts';
import { isPrefix } from './markup.ts';
import { XSD_NAMESPACE, XSI_NAMESPACE } from './names.ts';
import { readDocument } from './reader.ts';
import { Schema } from './schema.ts';
import { writeDocument } from './writer.ts';

export type { XmlAttributes, XmlChild, XmlDetails, XmlElement } from './content.ts';
export type { XmlSchema } from './description.ts';

/** The options of {@link xsd}. */
export interface XsdOptions {
  /** Prefixes to write, each with its namespace. Others are those of the schema, or else `ns1`, `ns2` and so on. */
  prefixes?: Record<string, string>;
}

/**
 * The format of the documents of an XML Schema. `decode` validates a document, given as a string or a file's bytes,
 * and loads it into the generated classes. `encode` writes a valid document, or throws.
 *
 * @param schema The export `xmlSchema` of the module that `cablegram compile` wrote.
 * @example
 * ```ts
 * import { decode, encode } from 'cablegram';
 * import { type XmlSchema, xsd } from 'cablegram/xsd';
 *
 * declare const xmlSchema: XmlSchema; // From the generated module
 * declare const text: string;
 *
 * const format = xsd(xmlSchema);
 * const order = decode(text, { format });
 * console.log(encode(order, { format }));
 * ```
 */
export function xsd(schema: XmlSchema, options: XsdOptions = {}): Format<string> {
  checkOptions(options, ['prefixes'], 'xsd');
  if (schema?.version > 1) throw tooNew('generated module', schema.version, 1);
  if (schema?.version !== 1) {
    throw new CablegramError('BAD_OPTION', 'xsd takes the export `xmlSchema` of a module from `cablegram compile`');
  }
  const linked = new Schema(schema.components as SchemaDescription);
  const prefixes = prefixesOf(linked, options);
  const asRegistered = registeredClasses(linked);
  return {
    name: 'xsd',
    encode: (value, { limits }) => forgettingMatches(() => writeDocument(value, linked, prefixes, limits)),
    decode(data, context) {
      const text = typeof data === 'string' ? data : decodeText(data);
      return asRegistered(
        forgettingMatches(() => readDocument(text, linked, context.limits)),
        context,
      );
    },
  };
}

/** The prefix to write for each namespace. */
function prefixesOf({ description }: Schema, { prefixes = {} }: XsdOptions): Map<string, string> {
  const given = Object.entries(prefixes);
  const bad = given.find(([prefix, namespace]) => !isPrefix(prefix) || typeof namespace !== 'string');
  if (bad)
    throw new CablegramError('BAD_OPTION', `\`prefixes\` must map prefixes to namespaces, unlike ${quote(bad[0])}`);
  const usual = [['xs', XSD_NAMESPACE], ['xsi', XSI_NAMESPACE], ...description.prefixes];
  const all = [...usual.filter(([prefix]) => !Object.hasOwn(prefixes, prefix)), ...given];
  return new Map(all.map(([prefix, namespace]) => [namespace, prefix]));
}

/**
 * The reader makes instances of the generated classes. Where the codec has derived definitions from those, the value
 * goes through the binary format, so that subclasses, hooks and migrations apply as they do to stored data.
 */
function registeredClasses({ complexTypes }: Schema): (value: unknown, context: FormatContext) => unknown {
  const types = complexTypes.map(({ definition }) => definition as ClassDefinition);
  const names = new Set(types.map(({ name }) => name));
  let codec: Codec | undefined;
  return (value, context) => {
    if (!context.definitions.some(({ origin, name }) => origin && names.has(name))) return value;
    codec ??= new Codec({ types });
    return context.fromBinary(codec.encode(value));
  };
}
