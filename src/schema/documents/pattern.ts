// The regular expressions of XML Schema (Part 2, appendix F). They run on our automaton rather than as a `RegExp`,
// because patterns in real schemas can take exponential time in an engine that backtracks.

import { CablegramError, quote } from '../../../protocol/errors.ts';
import { Automaton, groupParticle, leafParticle, type Particle } from './automaton.ts';
import { blockRanges } from './blocks.ts';
import { NAME_PART, NAME_START } from './names.ts';

type CharacterTest = (point: number) => boolean;

/** The multi-character escapes, as the contents of a class. In capitals, each is the complement. */
const CLASSES: Record<string, string> = {
  s: ' \\t\\n\\r',
  d: '\\p{Nd}',
  w: '^\\p{P}\\p{Z}\\p{C}',
  i: `:${NAME_START}`,
  c: `${NAME_PART}:`,
};
const CONTROLS: Record<string, number> = { n: 10, r: 13, t: 9 };
const QUANTIFIERS: Record<string, [number, number]> = { '?': [0, 1], '*': [0, Infinity], '+': [1, Infinity] };

/** A test of whether a whole text matches any of the patterns. */
export function compilePatterns(patterns: string[]): (text: string) => boolean {
  const branches = patterns.map((pattern) => new PatternParser(pattern).parse());
  const automaton = new Automaton(groupParticle('choice', branches), (test, point: number) => Number(test(point)));
  return (text) => {
    let state = automaton.start;
    for (let at = 0; at < text.length; at++) {
      const point = text.codePointAt(at) as number;
      if (point > 0xffff) at++;
      const step = automaton.step(state, point);
      if (!step) return false;
      state = step.state;
    }
    return state.accepts;
  };
}

class PatternParser {
  private readonly pattern: string;
  private at = 0;

  constructor(pattern: string) {
    this.pattern = pattern;
  }

  parse(): Particle<CharacterTest> {
    const particle = this.branches();
    if (this.at < this.pattern.length) throw this.error('a ) has no (');
    return particle;
  }

  private branches(): Particle<CharacterTest> {
    const branches: Particle<CharacterTest>[] = [];
    do {
      const pieces: Particle<CharacterTest>[] = [];
      while (this.at < this.pattern.length && !'|)'.includes(this.pattern[this.at])) pieces.push(this.piece());
      branches.push(groupParticle('sequence', pieces));
    } while (this.accept('|'));
    return groupParticle('choice', branches);
  }

  private piece(): Particle<CharacterTest> {
    if (!this.accept('(')) return leafParticle(this.atom(), ...this.quantifier());
    const inner = this.branches();
    if (!this.accept(')')) throw this.error('a ( is not closed');
    return groupParticle('sequence', [inner], ...this.quantifier());
  }

  private quantifier(): [min: number, max: number] {
    const found = this.match(/[?*+]|\{(\d+)(,?)(\d*)\}/y);
    if (!found) return [1, 1];
    const [sign, min, comma, max] = found;
    return QUANTIFIERS[sign] ?? [Number(min), comma ? Number(max || Infinity) : Number(min)];
  }

  private atom(): CharacterTest {
    if (this.accept('.')) return (point) => point !== 10 && point !== 13;
    if (this.accept('[')) return this.characterClass();
    if (this.pattern[this.at] in QUANTIFIERS) throw this.error('there is nothing to repeat');
    const found = this.character();
    return typeof found === 'number' ? (point) => point === found : found;
  }

  private characterClass(): CharacterTest {
    const isNegated = this.accept('^');
    const tests: CharacterTest[] = [];
    let subtracted: CharacterTest | undefined;
    while (!this.accept(']')) {
      if (this.accept('-[')) subtracted = this.characterClass();
      else tests.push(this.range());
    }
    return (point) => tests.some((test) => test(point)) !== isNegated && !subtracted?.(point);
  }

  private range(): CharacterTest {
    const first = this.character();
    if (typeof first !== 'number') return first;
    const last = this.match(/-(?![[\]])/y) ? this.character() : first;
    if (typeof last !== 'number') throw this.error('a range ends in a class');
    return (point) => point >= first && point <= last;
  }

  private character(): number | CharacterTest {
    const isEscape = this.accept('\\');
    const [character] = this.match(/./suy) ?? [];
    if (character === undefined) throw this.error('it ends too soon');
    if (!isEscape || !/[a-z\d]/i.test(character)) return character.codePointAt(0) as number;
    if (character in CONTROLS) return CONTROLS[character];
    const letter = character.toLowerCase();
    const contents = letter === 'p' ? this.property() : CLASSES[letter];
    if (contents === undefined) throw this.error(`\\${character} is not an escape of XML Schema`);
    const regexp = new RegExp(`[${contents}]`, 'u');
    return (point) => regexp.test(String.fromCodePoint(point)) === (letter === character);
  }

  private property(): string {
    const name = this.match(/\{([\w-]+)\}/y)?.[1] ?? '';
    if (/^(?:L[ultmo]?|M[nce]?|N[dlo]?|P[cdseifo]?|Z[slp]?|S[mcko]?|C[cfon]?)$/.test(name)) return `\\p{${name}}`;
    const ranges = name.startsWith('Is') ? blockRanges(name.slice(2)) : undefined;
    if (!ranges) throw this.error(`${quote(name)} is neither a category nor a block of Unicode`);
    return ranges;
  }

  private accept(text: string): boolean {
    const isNext = this.pattern.startsWith(text, this.at);
    if (isNext) this.at += text.length;
    return isNext;
  }

  private match(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.at;
    const found = sticky.exec(this.pattern);
    if (found) this.at = sticky.lastIndex;
    return found;
  }

  private error(problem: string): CablegramError {
    return new CablegramError('BAD_SCHEMA', `The schema's pattern ${quote(this.pattern)} is not valid: ${problem}`);
  }
}
