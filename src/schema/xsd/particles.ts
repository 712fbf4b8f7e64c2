// Content models: a tree of particles for each type, and the slots that become its fields.

import { quote } from '../../../protocol/errors.ts';
import type { ParticleDescription, SchemaDescription } from '../documents/description.ts';
import { UniqueNames } from '../names.ts';
import { mistake } from '../source.ts';
import { MAX_NESTING } from '../syntax.ts';
import type { Components } from './components.ts';
import type { Declarations } from './declarations.ts';
import { attribute, isTrue, requiredAttribute, type XsdNode } from './document.ts';
import { wildcardOf } from './wildcards.ts';

export const PARTICLE_KINDS = ['element', 'any', 'group', 'sequence', 'choice', 'all'];

/** Groups that use each other twice can make a content model of any size from a few lines. */
const MAX_PARTICLES = 20_000;

/** An element, a wildcard or a group, with references to named groups written out. */
export interface Particle {
  node: XsdNode;
  min: number;
  max: number;
  /** Of an element, or of a reference to a group. */
  declaration?: XsdNode;
  items: Particle[];
  /** Where its elements are kept. Only the outermost particle of a slot has it. */
  field?: string;
}

/** The place of one field in a content model. */
export interface Slot {
  /** The same for slots that hold the same element, and can therefore be one. Absent for a list of several. */
  key?: string;
  particles: Particle[];
  min: number;
  max: number;
  /** Whether it lies in one of several branches. */
  isAlternative: boolean;
}

export class ContentModels {
  /** The named groups that lie wholly in one field, which types can share. */
  readonly groups: SchemaDescription['groups'] = [];
  private readonly components: Components;
  private readonly declarations: Declarations;
  private readonly groupNames = new Map<XsdNode, string>();
  private readonly uniqueGroups = new UniqueNames();
  private count = 0;

  constructor(components: Components, declarations: Declarations) {
    this.components = components;
    this.declarations = declarations;
  }

  /** The content model among the children of a type or its derivation; `undefined` if it is empty. */
  of(holder: XsdNode): Particle | undefined {
    this.count = 0;
    const items = this.itemsOf(holder, []);
    const particle = items.length === 1 ? items[0] : { node: holder, min: 1, max: 1, items };
    return leavesOf(particle).length > 0 ? particle : undefined;
  }

  private itemsOf(holder: XsdNode, groups: XsdNode[]): Particle[] {
    return holder.children.flatMap((node): Particle | [] => {
      if (!PARTICLE_KINDS.includes(node.kind)) return [];
      const { min, max } = occursOf(node);
      if (max === 0) return [];
      if (++this.count > MAX_PARTICLES) {
        throw mistake(node.at, `A type has more than ${MAX_PARTICLES} particles`, 'Put some of them in an element.');
      }
      if (node.kind === 'element') {
        const declaration = node.attributes.has('ref') ? this.components.find('element', node) : node;
        requiredAttribute(declaration, 'name');
        // A place for extensions that this schema leaves unused, of which standards such as KML have hundreds.
        const isUnused =
          min === 0 && this.declarations.hasSubstitutionGroups && this.elementsOf(declaration).length === 0;
        return isUnused && holder.kind !== 'choice' ? [] : { node, min, max, declaration, items: [] };
      }
      if (node.kind !== 'group') return { node, min, max, items: this.itemsOf(node, groups) };
      const declaration = this.components.find('group', node);
      if (groups.includes(declaration)) {
        const problem = `The group ${quote(requiredAttribute(declaration, 'name'))} is used in itself`;
        throw mistake(node.at, problem, 'Put the inner use in an element.');
      }
      if (groups.length >= MAX_NESTING)
        throw mistake(node.at, `Groups nest more than ${MAX_NESTING} deep`, 'Merge some of them.');
      return { node, min, max, declaration, items: this.itemsOf(declaration, [...groups, declaration]) };
    });
  }

  /** The elements that a document can have where this one is declared. */
  elementsOf(declaration: XsdNode): XsdNode[] {
    return [...(isTrue(declaration, 'abstract') ? [] : [declaration]), ...this.declarations.substitutesOf(declaration)];
  }

  /** Slots in an order that suits every document: writing each in turn gives back the elements as they were. */
  slotsOf(particle: Particle): Slot[] {
    const { node, min, max, items } = particle;
    if (isLeaf(particle)) return [{ key: this.keyOf(particle), particles: [particle], min, max, isAlternative: false }];
    if (max > 1 && new Set(leavesOf(particle).map((leaf) => this.keyOf(leaf))).size > 1) {
      return [{ particles: [particle], min, max, isAlternative: false }];
    }
    const parts = items.map((item) => this.slotsOf(item));
    const slots = node.kind === 'choice' ? mergeBranches(parts) : mergeNeighbours(parts.flat());
    return slots.map((slot) => ({ ...slot, min: slot.min * min, max: slot.max * max }));
  }

  private keyOf({ declaration }: Particle): string {
    if (!declaration) return '*';
    // Declarations of one name in one type must have one type, but may differ in the rest.
    const isHead = this.declarations.substitutesOf(declaration).length > 0;
    return `${this.components.nameOf(declaration)} ${isTrue(declaration, 'nillable')} ${isHead}`;
  }

  describe(particle: Particle, isInField = false): ParticleDescription {
    const { node, declaration, items, field } = particle;
    const common = {
      min: particle.min === 1 ? undefined : particle.min,
      max: particle.max === 1 ? undefined : particle.max === Infinity ? -1 : particle.max,
      field,
    };
    if (node.kind === 'any') return { any: wildcardOf(node, this.components.namespaceOf(node)), ...common };
    if (node.kind === 'element' && declaration) {
      if (declaration !== node) return { ref: this.components.nameOf(declaration), ...common };
      return { element: this.declarations.describeElement(node), ...common };
    }
    const inField = isInField || field !== undefined;
    if (declaration && inField) return { group: this.share(declaration, items), ...common };
    const kind = node.kind === 'choice' || node.kind === 'all' ? node.kind : 'sequence';
    const of = items.map((item) => this.describe(item, inField));
    return of.length === 1 && Object.values(common).every((each) => each === undefined)
      ? of[0]
      : { kind, ...common, of };
  }

  private share(group: XsdNode, items: Particle[]): string {
    let name = this.groupNames.get(group);
    if (name === undefined) {
      name = this.uniqueGroups.take(this.components.nameOf(group));
      this.groupNames.set(group, name);
      this.groups.push({ name, content: this.describe({ node: group, min: 1, max: 1, items }, true) });
    }
    return name;
  }
}

function isLeaf({ node }: Particle): boolean {
  return node.kind === 'element' || node.kind === 'any';
}

export function leavesOf(particle: Particle): Particle[] {
  return isLeaf(particle) ? [particle] : particle.items.flatMap(leavesOf);
}

/** `a, a*` is one list. */
function mergeNeighbours(slots: Slot[]): Slot[] {
  const merged: Slot[] = [];
  for (const slot of slots) {
    const last = merged.at(-1);
    if (last?.key === undefined || last.key !== slot.key) merged.push({ ...slot });
    else {
      const particles = [...last.particles, ...slot.particles];
      Object.assign(last, { particles, min: last.min + slot.min, max: last.max + slot.max });
    }
  }
  return merged;
}

/** Branches share the slot of an element wherever each of them keeps its own order by that. */
function mergeBranches(branches: Slot[][]): Slot[] {
  const merged: (Slot & { uses: number })[] = [];
  for (const branch of branches) {
    let from = 0;
    let waiting: typeof merged = [];
    for (const slot of branch) {
      const at = slot.key === undefined ? -1 : merged.findIndex(({ key }, i) => i >= from && key === slot.key);
      if (at < 0) {
        waiting.push({ ...slot, uses: 1 });
        continue;
      }
      const { particles, min, max, uses, isAlternative } = merged[at];
      const shared = {
        particles: [...particles, ...slot.particles],
        min: Math.min(min, slot.min),
        max: Math.max(max, slot.max),
      };
      merged.splice(at, 1, ...waiting, {
        ...slot,
        ...shared,
        uses: uses + 1,
        isAlternative: isAlternative || slot.isAlternative,
      });
      from = at + waiting.length + 1;
      waiting = [];
    }
    merged.push(...waiting);
  }
  return merged.map(({ uses, ...slot }) =>
    uses === branches.length ? slot : { ...slot, min: 0, isAlternative: true },
  );
}

function occursOf(node: XsdNode): { min: number; max: number } {
  const [min, max] = ['minOccurs', 'maxOccurs'].map((name) => {
    const text = attribute(node, name) ?? '1';
    if (text === 'unbounded' && name === 'maxOccurs') return Infinity;
    if (/^\+?\d{1,30}$/.test(text)) return Number(text);
    throw mistake(node.at, `${name} cannot be ${quote(text)}`, 'Write a whole number, or for maxOccurs "unbounded".');
  });
  if (min > max)
    throw mistake(node.at, `minOccurs is ${min}, but maxOccurs is ${max}`, 'Each is 1 unless it is given.');
  return { min, max };
}
