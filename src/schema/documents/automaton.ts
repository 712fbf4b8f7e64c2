// Matches regular expressions with counts, for content models and for patterns. The deterministic automaton is built
// as input needs it, so a step takes constant time, nothing backtracks, and `maxOccurs="100000"` is never unrolled.

export interface Particle<Leaf> {
  kind: 'leaf' | 'sequence' | 'choice' | 'all';
  /** 0 if the particle can match nothing, whatever was asked for. */
  min: number;
  max: number;
  leaf?: Leaf;
  items: Particle<Leaf>[];
}

export function leafParticle<Leaf>(leaf: Leaf, min = 1, max = 1): Particle<Leaf> {
  return { kind: 'leaf', min, max, leaf, items: [] };
}

export function groupParticle<Leaf>(
  kind: 'sequence' | 'choice' | 'all',
  items: Particle<Leaf>[],
  min = 1,
  max = 1,
): Particle<Leaf> {
  const canBeEmpty = kind === 'choice' ? items.some(isOptional) : items.every(isOptional);
  return { kind, min: canBeEmpty ? 0 : min, max, items };
}

const isOptional = ({ min }: Particle<unknown>): boolean => min === 0;

/** What remains to be matched, innermost first. `undefined` is the end. */
type Rest<Leaf> =
  | ({ particle: Particle<Leaf>; next: Rest<Leaf> } & (
      | { kind: 'repeat'; count: number }
      | { kind: 'sequence'; from: number }
      | { kind: 'all'; seen: bigint }
    ))
  | undefined;

/** Is given each leaf that may come next, and what would remain after it. */
type Visit<Leaf> = (leaf: Leaf, rest: Rest<Leaf>) => void;

export interface State<Leaf, Input> {
  readonly rests: Rest<Leaf>[];
  readonly accepts: boolean;
  readonly steps: Map<Input, Step<Leaf, Input>>;
  /** Whether the automaton keeps it. */
  readonly isKept: boolean;
}

export interface Step<Leaf, Input> {
  readonly leaf: Leaf;
  readonly state: State<Leaf, Input>;
}

/** Past this many, steps are worked out each time, so that documents cannot make an automaton grow without end. */
const MAX_KEPT_STEPS = 10_000;

export class Automaton<Leaf, Input> {
  readonly start: State<Leaf, Input>;
  private readonly fit: (leaf: Leaf, input: Input) => number;
  private readonly states = new Map<string, State<Leaf, Input>>();
  private readonly ids = new Map<Particle<Leaf>, number>();
  private keptSteps = 0;

  /** `fit` is 0 where a leaf does not match. Of several leaves that do, a step names the first that fits best. */
  constructor(root: Particle<Leaf>, fit: (leaf: Leaf, input: Input) => number) {
    this.fit = fit;
    this.start = this.stateOf([{ kind: 'repeat', particle: root, count: 0, next: undefined }]);
  }

  step(from: State<Leaf, Input>, input: Input): Step<Leaf, Input> | undefined {
    return from.steps.get(input) ?? this.findStep(from, input);
  }

  /** The leaves that may come next. */
  expected({ rests }: State<Leaf, Input>): Leaf[] {
    const leaves = new Set<Leaf>();
    for (const rest of rests) follow(rest, (leaf) => leaves.add(leaf));
    return [...leaves];
  }

  /** The leaves that may come next, without those that can be passed over if there are others. */
  required(state: State<Leaf, Input>): Leaf[] {
    const leaves = new Set<Leaf>();
    for (const rest of state.rests) follow(rest, (leaf) => leaves.add(leaf), true);
    return [...leaves];
  }

  private findStep(from: State<Leaf, Input>, input: Input): Step<Leaf, Input> | undefined {
    const rests: Rest<Leaf>[] = [];
    let best: Leaf | undefined;
    let bestFit = 0;
    for (const rest of from.rests) {
      follow(rest, (leaf, after) => {
        const fit = this.fit(leaf, input);
        if (fit > 0) rests.push(after);
        if (fit > bestFit) [best, bestFit] = [leaf, fit];
      });
    }
    if (bestFit === 0) return undefined;
    const step = { leaf: best as Leaf, state: this.stateOf(rests) };
    if (from.isKept && this.keptSteps < MAX_KEPT_STEPS) {
      this.keptSteps++;
      from.steps.set(input, step);
    }
    return step;
  }

  /** Of two rests that differ only in counts that have reached their minimum, the one with lower counts allows more. */
  private stateOf(candidates: Rest<Leaf>[]): State<Leaf, Input> {
    const byShape = new Map<string, { rest: Rest<Leaf>; counts: number[] }[]>();
    const covers = (a: number[], b: number[]) => a.every((count, i) => count <= b[i]);
    for (const rest of candidates) {
      const counts: number[] = [];
      const shape = this.shapeOf(rest, counts);
      const rivals = byShape.get(shape) ?? [];
      if (rivals.some((rival) => covers(rival.counts, counts))) continue;
      byShape.set(shape, [...rivals.filter((rival) => !covers(counts, rival.counts)), { rest, counts }]);
    }
    const keys = [...byShape].flatMap(([shape, kept]) => kept.map(({ counts }) => shape + counts.join()));
    const key = keys.sort().join('|');
    let state = this.states.get(key);
    if (!state) {
      const rests = [...byShape.values()].flat().map(({ rest }) => rest);
      const accepts = rests.some((rest) => follow(rest, () => {}, true));
      state = { rests, accepts, steps: new Map(), isKept: this.keptSteps < MAX_KEPT_STEPS };
      if (state.isKept) this.states.set(key, state);
    }
    return state;
  }

  private shapeOf(rest: Rest<Leaf>, counts: number[]): string {
    let shape = '';
    for (let at = rest; at; at = at.next) {
      if (!this.ids.has(at.particle)) this.ids.set(at.particle, this.ids.size);
      shape += this.ids.get(at.particle);
      if (at.kind === 'sequence') shape += `s${at.from};`;
      else if (at.kind === 'all') shape += `a${at.seen};`;
      else if (at.count < at.particle.min) shape += `r${at.count};`;
      else {
        shape += '*;';
        counts.push(at.count);
      }
    }
    return shape;
  }
}

/** Visits the leaves that may come next, and tells whether the input may end here. */
function follow<Leaf>(rest: Rest<Leaf>, visit: Visit<Leaf>, onlyRequired = false): boolean {
  const walk = { visit, onlyRequired };
  for (let at = rest; at; at = at.next) {
    const { particle, next } = at;
    const canPass =
      at.kind === 'repeat'
        ? enter(particle, at.count, next, walk)
        : at.kind === 'sequence'
          ? enterSequence(particle, at.from, next, walk)
          : enterAll(particle, at.seen, next, walk);
    if (!canPass) return false;
  }
  return true;
}

interface Walk<Leaf> {
  visit: Visit<Leaf>;
  onlyRequired: boolean;
}

/** Begins one more occurrence of a particle that has had `count`. Like its kin, it tells whether that can be left out. */
function enter<Leaf>(particle: Particle<Leaf>, count: number, next: Rest<Leaf>, walk: Walk<Leaf>): boolean {
  const { kind, min, max } = particle;
  if (count >= max || (walk.onlyRequired && count >= min)) return true;
  const counted = max === Infinity ? Math.min(count + 1, min) : count + 1;
  const after: Rest<Leaf> = counted >= max ? next : { kind: 'repeat', particle, count: counted, next };
  if (kind === 'leaf') walk.visit(particle.leaf as Leaf, after);
  else if (kind === 'sequence') enterSequence(particle, 0, after, walk);
  else if (kind === 'all') enterAll(particle, 0n, after, walk);
  else for (const item of particle.items) enter(item, 0, after, walk);
  return count >= min;
}

function enterSequence<Leaf>(particle: Particle<Leaf>, from: number, next: Rest<Leaf>, walk: Walk<Leaf>): boolean {
  const { items } = particle;
  for (let i = from; i < items.length; i++) {
    const after: Rest<Leaf> = i + 1 < items.length ? { kind: 'sequence', particle, from: i + 1, next } : next;
    if (!enter(items[i], 0, after, walk)) return false;
  }
  return true;
}

function enterAll<Leaf>(particle: Particle<Leaf>, seen: bigint, next: Rest<Leaf>, walk: Walk<Leaf>): boolean {
  let canPass = true;
  for (const [i, item] of particle.items.entries()) {
    const bit = 1n << BigInt(i);
    if (!(seen & bit) && !enter(item, 0, { kind: 'all', particle, seen: seen | bit, next }, walk)) canPass = false;
  }
  return canPass;
}
