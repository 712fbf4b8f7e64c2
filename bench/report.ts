import type { Result } from './measure.ts';
import { OURS } from './suite.ts';

export function showCost(cost: number, unit: string): string {
  if (unit === 'bytes') return showCost(cost / 1000, 'kB');
  if (unit !== 'ns') return `${Number(cost.toPrecision(3)).toLocaleString('en')} ${unit}`;
  const [scale, name] = cost >= 1e6 ? [1e6, 'ms'] : cost >= 1e3 ? [1e3, 'µs'] : [1, 'ns'];
  return `${Number((cost / scale).toPrecision(3))} ${name}`;
}

export const showRatio = (ratio: number | undefined): string => (ratio === undefined ? '' : `${ratio.toFixed(2)}×`);

export function showRow({ name, group, costs, unit, ratio }: Result): string {
  const subjects = Object.entries(costs).map(([subject, cost]) => `${subject} ${showCost(cost, unit)}`);
  return `${showRatio(ratio).padStart(7)}  ${group ? `${group}: ` : ''}${name}\n         ${subjects.join(' | ')}`;
}

export interface Summary {
  name: string;
  ratio: number;
  /** The weakest row's ratio, in a group. */
  least: number;
  target?: number;
  unit: string;
  cost: number;
  /** In a group, each row counts the peer that is best on it. */
  peerCost: number;
  /** The peers that were best in some row, the most frequent first. */
  peers: string[];
}

const geometricMean = (values: readonly number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** One line for each group, and for each row outside a group. */
export function summarise(results: readonly Result[]): Summary[] {
  const groups = new Map<string, Result[]>();
  for (const result of results.filter(({ ratio }) => ratio !== undefined)) {
    const { name, group = name } = result;
    groups.set(group, [...(groups.get(group) ?? []), result]);
  }
  return [...groups].map(([name, rows]) => {
    const ratios = rows.map(({ ratio }) => ratio as number);
    const peers = rows.map(({ bestPeer }) => bestPeer as string);
    const wins = (peer: string): number => peers.filter((each) => each === peer).length;
    return {
      name,
      ratio: geometricMean(ratios),
      least: Math.min(...ratios),
      target: rows[0].target,
      unit: rows[0].unit,
      cost: geometricMean(rows.map(({ costs }) => costs[OURS])),
      peerCost: geometricMean(rows.map(({ costs }, index) => costs[peers[index]])),
      peers: [...new Set(peers)].sort((a, b) => wins(b) - wins(a)),
    };
  });
}

export function showSummary({ name, ratio, least, target }: Summary): string {
  const verdict = target === undefined ? '' : ` (target ${target}×${ratio < target ? ', MISSED' : ''})`;
  return `${showRatio(ratio).padStart(7)}  ${name}${verdict}${least < ratio - 0.005 ? `; weakest ${showRatio(least)}` : ''}`;
}
