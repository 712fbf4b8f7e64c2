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

/** One run takes seconds, so each of these is a single reading in a fresh process, as a program that opens a file is. */
function once(library: () => Library, megabytes: number, figure: 'load' | 'write' | 'memory'): Subject {
  const measure = (): number => {
    const { load, write } = library();
    const bytes = trackLog(megabytes);
    const before = process.memoryUsage.rss();
    let start = performance.now();
    const value = load(bytes);
    if (figure === 'memory') return (process.resourceUsage().maxRSS * 1024 - before) / 1e6;
    if (figure === 'write') {
      start = performance.now();
      write(value);
    }
    return ((performance.now() - start) * MEGABYTES) / megabytes;
  };
  return () => {
    const reading = measure();
    return { read: () => reading };
  };
}

const row = (name: string, unit: string, figure: 'load' | 'write' | 'memory'): Row => ({
  name: `${MEGABYTES} MB track log: ${name}`,
  unit,
  ours: once(ours, MEGABYTES, figure),
  peers: { [PEER]: once(peer, MEGABYTES, figure) },
});

const suite: Suite = () => [
  row('load', 'ms', 'load'),
  row('write', 'ms', 'write'),
  row('peak memory of loading', 'MB', 'memory'),
  {
    // A ratio near 1 means that time is linear in size.
    name: `${MEGABYTES} MB track log: load, against four times that of a quarter`,
    unit: 'ms',
    ours: once(ours, MEGABYTES, 'load'),
    peers: { 'a quarter': once(ours, MEGABYTES / 4, 'load') },
  },
];

export default suite;
