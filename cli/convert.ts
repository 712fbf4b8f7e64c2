import { CablegramError } from '../protocol/errors.ts';
import { wrapFile } from '../src/file/container.ts';
import { splitMail } from '../src/formats/text/index.ts';
import { type FormatName, writeValues } from './formats.ts';
import { isFile, readInput, standardStream, writeOutput } from './io.ts';
import { checkReplacement, namesJsonLines, refuseInputs } from './output-names.ts';
import { type InputFlags, openReader } from './values.ts';

interface Options extends InputFlags {
  /** From the flag, or else from the output's name. Absent only with `schema`. */
  to?: FormatName;
  output?: string;
  maxBytes?: number;
  checksum?: boolean;
}

const PART_NUMBER = '%d';

/** The line end that we add to a part, as it travels. */
const LINE_END_BYTES = 2;

export async function convert(file: string | undefined, options: Options): Promise<void> {
  const { to, output, maxBytes, checksum } = options;
  if (maxBytes !== undefined && to !== 'mail') throw new CablegramError('BAD_OPTION', '--max-bytes needs --to mail');
  if (checksum && to !== 'binary') throw new CablegramError('BAD_OPTION', '--checksum needs --to binary');
  if ((to === 'binary' || to === 'msgpack') && standardStream(output)?.isTTY) {
    throw new CablegramError('BAD_OPTION', 'Bytes would garble this terminal; give -o FILE, or pipe the output');
  }
  refuseInputs(output, [options.schema, options.bindings, ...(options.map?.values() ?? [])].filter(isFile));

  const data = await converted(file, options);
  if (typeof data !== 'string') return writeOutput(output, checksum ? wrapFile(data) : data);
  if (maxBytes === undefined) return writeOutput(output, `${data}\n`);

  const parts = splitMail(data, { maxBytes: Math.max(1, maxBytes - LINE_END_BYTES) }).map((part) => `${part}\n`);
  if (!output?.includes(PART_NUMBER)) return writeOutput(output, parts.join('\n'));
  const names = parts.map((_, index) => output.replaceAll(PART_NUMBER, String(index + 1)));
  for (const name of names) await checkReplacement(name, 'mail', false);
  for (const [index, name] of names.entries()) await writeOutput(name, parts[index]);
}

/** With a schema, XML is its documents. Unless told otherwise, one of those becomes JSON, and all else becomes one. */
async function converted(file: string | undefined, options: Options): Promise<string | Uint8Array> {
  const { codec, documents, read } = await openReader(options);
  const input = await readInput(file);
  const to = options.to ?? (documents?.isDocument(input, options.from) ? 'json' : 'xml');
  await checkReplacement(options.output, to, options.to === undefined);
  const values = [...read(input)];
  if (!documents || to !== 'xml') {
    const written = documents && to === 'json' ? values.map((value) => documents.plain(value)) : values;
    return writeValues(written, codec, to, namesJsonLines(options.output));
  }
  if (values.length === 1) return documents.write(values[0]);
  throw new CablegramError('BAD_OPTION', `The input holds ${values.length} values, and a document can hold only one`);
}
