import { CablegramError } from '../protocol/errors.ts';
import { wrapFile } from '../src/file/container.ts';
import { splitMail } from '../src/formats/text/index.ts';
import { type FormatName, readValues, relayCodec, writeValues } from './formats.ts';
import { readInput, standardStream, writeOutput } from './io.ts';

interface Options {
  to: FormatName;
  from?: FormatName;
  output?: string;
  maxBytes?: number;
  checksum?: boolean;
}

const PART_NUMBER = '%d';

/** The line end that we add to a part, as it travels. */
const LINE_END_BYTES = 2;

export async function convert(
  file: string | undefined,
  { to, from, output, maxBytes, checksum }: Options,
): Promise<void> {
  if (maxBytes !== undefined && to !== 'mail') throw new CablegramError('BAD_OPTION', '--max-bytes needs --to mail');
  if (checksum && to !== 'binary') throw new CablegramError('BAD_OPTION', '--checksum needs --to binary');
  if ((to === 'binary' || to === 'msgpack') && standardStream(output)?.isTTY) {
    throw new CablegramError('BAD_OPTION', 'Bytes would garble this terminal; give -o FILE, or pipe the output');
  }

  const codec = relayCodec();
  const data = writeValues([...readValues(await readInput(file), codec, from)], codec, to);
  if (typeof data !== 'string') return writeOutput(output, checksum ? wrapFile(data) : data);
  if (maxBytes === undefined) return writeOutput(output, `${data}\n`);

  const parts = splitMail(data, { maxBytes: Math.max(1, maxBytes - LINE_END_BYTES) }).map((part) => `${part}\n`);
  if (!output?.includes(PART_NUMBER)) return writeOutput(output, parts.join('\n'));
  for (const [index, part] of parts.entries()) {
    await writeOutput(output.replaceAll(PART_NUMBER, String(index + 1)), part);
  }
}
