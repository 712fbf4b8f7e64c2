import { readFileSync } from 'node:fs';
import * as cablegram from 'cablegram';
import { type XmlSchema, xsd } from 'cablegram/xsd';
import { compile } from '../../src/schema/compile.ts';
import { evaluate } from '../../test/schema/evaluate.ts';

const POINTS_PER_SEGMENT = 1000;

/** The format of track.xsd, with the classes that the compiler generates for it. */
export function trackFormat(): cablegram.Format<string> {
  const source = { file: 'track.xsd', text: readFileSync(new URL('track.xsd', import.meta.url), 'utf8') };
  return xsd(evaluate(compile(source, { read: () => source }), { cablegram }).xmlSchema as XmlSchema);
}

/** A file of about this size. As a device does, it writes a fixed number of digits, so some end in zeros. */
export function trackLog(megabytes: number): Buffer {
  const segments: Buffer[] = [];
  for (let size = 0, n = 0; size < megabytes * 1e6; size += segments[segments.length - 1].length) {
    const points = Array.from({ length: POINTS_PER_SEGMENT }, () => point(n++));
    segments.push(Buffer.from(`  <segment>\n${points.join('')}  </segment>\n`));
  }
  return Buffer.concat([Buffer.from('<log xmlns="urn:example:track">\n'), ...segments, Buffer.from('</log>\n')]);
}

function point(n: number): string {
  return `    <point lat="${(47 + Math.sin(n / 977)).toFixed(6)}" lon="${(11 + Math.cos(n / 1301)).toFixed(6)}">
      <ele>${(900 + 300 * Math.sin(n / 211)).toFixed(1)}</ele>
      <time>${new Date(1.7e12 + n * 1000).toISOString().slice(0, 19)}Z</time>
      <sat>${4 + (n % 9)}</sat>
    </point>\n`;
}
