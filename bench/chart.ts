import { showRatio } from './report.ts';

interface Bar {
  name: string;
  ratio: number;
}

const LABEL_WIDTH = 320;
const PER_DOUBLING = 60;
const TICKS = [0.125, 0.25, 0.5, 1, 2, 4, 8, 16];
const ROW_HEIGHT = 20;
const TOP = 44;

const asText = (text: string): string => text.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);

function xOf(ratio: number): number {
  const within = Math.min(Math.max(ratio, TICKS[0]), TICKS[TICKS.length - 1]);
  return Math.round(LABEL_WIDTH + 50 + PER_DOUBLING * Math.log2(within / TICKS[0]));
}

function bar({ name, ratio }: Bar, index: number): string {
  const y = TOP + ROW_HEIGHT * index;
  const [even, x] = [xOf(1), xOf(ratio)];
  const figureAt = ratio < 1 ? `x="${x - 5}" text-anchor="end"` : `x="${x + 5}"`;
  return [
    `<text x="${LABEL_WIDTH}" y="${y + 14}" text-anchor="end">${asText(name)}</text>`,
    `<rect x="${Math.min(even, x)}" y="${y + 3}" width="${Math.abs(x - even)}" height="14" fill="${ratio < 1 ? '#c8553d' : '#2e7db5'}"/>`,
    `<text ${figureAt} y="${y + 14}">${showRatio(ratio)}</text>`,
  ].join('');
}

/** An SVG with a bar for each ratio, on a scale of doublings. */
export function chart(bars: readonly Bar[], version: string): string {
  const [width, height] = [xOf(Infinity) + 60, TOP + ROW_HEIGHT * bars.length + 10];
  const ticks = TICKS.map(
    (tick) =>
      `<path d="M${xOf(tick)} ${TOP}V${height - 10}" stroke="${tick === 1 ? '#555' : '#ddd'}"/><text x="${xOf(tick)}" y="${TOP - 6}" text-anchor="middle">${tick}×</text>`,
  );
  const title = `The strongest peer's cost over Cablegram's, on ${version}. Right of 1×, Cablegram is ahead; left of it, behind.`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title><rect width="100%" height="100%" fill="#fff"/><text x="10" y="18">${title}</text>`,
    ...ticks,
    ...bars.map(bar),
    '</svg>\n',
  ].join('\n');
}
