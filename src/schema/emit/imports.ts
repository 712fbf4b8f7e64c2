import type { Declaration, Schema } from '../model.ts';
import { UniqueNames } from '../names.ts';
import { TYPED_ARRAYS } from '../scalars.ts';
import { list, stringLiteral } from './text.ts';

const GLOBALS = ['Array', 'Date', 'Map', 'Number', 'Object', 'Set', ...TYPED_ARRAYS] as const;
export type Global = (typeof GLOBALS)[number];

/** Generated code takes only types from it, so that a program which reads no documents never loads it. */
const XSD_ENTRY = 'cablegram/xsd';

/** The names that a generated module uses for things from outside it. It imports only what it has asked for. */
export class Imports {
  private readonly own: Set<string>;
  private readonly unique: UniqueNames;
  private readonly homes = new Map<Declaration, string>();
  /** For each module, each import's clause and its local name. */
  private readonly modules = new Map<string, Map<string, string>>([['cablegram', new Map()]]);

  constructor(schema: Schema) {
    this.own = new Set([...schema.declarations.values()].flatMap(({ exports }) => Object.values(exports)));
    this.unique = new UniqueNames([...this.own, ...GLOBALS, 'types']);
    for (const { schema: used, module } of schema.imports) {
      for (const declaration of used.declarations.values()) this.homes.set(declaration, module);
    }
  }

  global(name: Global): string {
    return this.own.has(name) ? `globalThis.${name}` : name;
  }

  library(name: 'defineClass' | 't'): string {
    return this.from('cablegram', name);
  }

  xmlType(name: 'XmlAttributes' | 'XmlChild' | 'XmlDetails' | 'XmlElement' | 'XmlSchema'): string {
    return this.from(XSD_ENTRY, name);
  }

  /** One of a declaration's `exports`, whether it is declared here or in an imported schema. */
  of(declaration: Declaration, exported = declaration.exports.type): string {
    const module = this.homes.get(declaration);
    const isType = declaration.kind === 'enum' && exported === declaration.exports.type;
    return module === undefined ? exported : this.from(module, exported, { isType });
  }

  from(module: string, exported: string, { isType = false, wish = exported } = {}): string {
    const clauses = this.clausesOf(module);
    const clause = isType ? `type ${exported}` : exported;
    const local = clauses.get(clause) ?? this.unique.take(wish);
    clauses.set(clause, local);
    return local;
  }

  /** Imports a user's class under the name that the module keeps for its record. */
  bind(module: string, exported: string, local: string): void {
    this.clausesOf(module).set(exported, local);
  }

  private clausesOf(module: string): Map<string, string> {
    const clauses = this.modules.get(module) ?? new Map<string, string>();
    this.modules.set(module, clauses);
    return clauses;
  }

  statements(): string[] {
    return [...this.modules].flatMap(([module, clauses]) => {
      const names = [...clauses].map(([clause, local]) =>
        clause === local || clause === `type ${local}` ? clause : `${clause} as ${local}`,
      );
      return names.length === 0
        ? []
        : list(module === XSD_ENTRY ? 'import type {' : 'import {', names.sort(), `} from ${stringLiteral(module)};`);
    });
  }
}
