// Documents of an XML Schema: a track log, loaded and written back. The peer does not validate, and keeps times as text.
import { decode, encode } from 'cablegram';
import { XMLBuilder, XMLParser } from 'fast-xml-parser';
import type { Row, Subject, Suite } from '../suite.ts';
import { trackFormat, trackLog } from '../xsd/track.ts';

const MEGABYTES = 50;
const PEER = 'fast-xml-parser';

interface Library {
  load(bytes: Buffer): unknown;
  write(value: unknown): string;
}

function ours(): Library {
  const format = trackFormat();
  return { load: (bytes) => decode(bytes, { format }), write: (value) => encode(value, { format }) };
}

function peer(): Library {
  const parser = new XMLParser({ ignoreAttributes: false, parseAttributeValue: true });
  const builder = new XMLBuilder({ ignoreAttributes: false, format: true });
  return { load: (bytes) => parser.parse(bytes), write: (value) => builder.build(value) };
}

type Figure = 'load' | 'write' | 'memory';

function measure({ load, write }: Library, megabytes: number): Record<Figure, number> {
  const bytes = trackLog(megabytes);
  const before = process.memoryUsage.rss();
  const start = performance.now();
  const value = load(bytes);
  const loaded = performance.now();
  const memory = (process.resourceUsage().maxRSS * 1024 - before) / 1e6;
  write(value);
  const scale = MEGABYTES / megabytes;
  return { load: (loaded - start) * scale, write: (performance.now() - loaded) * scale, memory: memory * scale };
}

let figures: Record<Figure, number> | undefined;

/** One run takes seconds, so a subject's process makes a single one, as a program that opens a file does. */
const subject =
  (library: () => Library, megabytes: number, figure: Figure): Subject =>
  () => {
    figures ??= measure(library(), megabytes);
    const reading = figures[figure];
    return { read: () => reading };
  };

const row = (name: string, unit: string, figure: Figure): Row => ({
  name: `${MEGABYTES} MB track log: ${name}`,
  unit,
  process: 'track log',
  ours: subject(ours, MEGABYTES, figure),
  peers: { [PEER]: subject(peer, MEGABYTES, figure) },
  // It is near our own figure if cost is linear in size.
  bounds: { 'four times a quarter': subject(ours, MEGABYTES / 4, figure) },
});

const suite: Suite = () => [
  row('load', 'ms', 'load'),
  row('write', 'ms', 'write'),
  row('peak memory of loading', 'MB', 'memory'),
];

export default suite;
