import type { Pin } from './states.ts';

/** Bounds the memory of a pool that sees ever new keys. */
const MAX_DEALT = 2 ** 16;

/** Gives each key its slot, for good. The first keys are dealt out in turn, since a hash spreads only many keys evenly. */
export class Keys {
  private readonly dealt = new Map<number, number>();

  constructor(private readonly size: number) {}

  pinOf(given: string | number): Pin {
    const { dealt, size } = this;
    const key = hashOf(String(given));
    if (dealt.size < MAX_DEALT && !dealt.has(key)) dealt.set(key, dealt.size % size);
    return { key, slot: dealt.get(key) ?? key % size, mayOverlap: false };
  }
}

/** For the tasks of `all`. If one waited for another, later tasks would overtake it. No hash is negative. */
export const pinTo = (slot: number): Pin => ({ slot, key: -1 - slot, mayOverlap: true });

/** FNV-1a, with its high bits folded into the low ones, cut to a small integer. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash ^ (hash >>> 15)) & 0x3fffffff;
}
