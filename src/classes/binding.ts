import { quote } from '../../protocol/errors.ts';
import type { ClassLabel } from '../../protocol/layout.ts';
import { keyStep } from '../core/path.ts';
import { ValueError } from '../core/value-error.ts';
import { EXTRAS_CLASS } from '../values/classes.ts';
import type { Fields } from '../values/properties.ts';
import type { ClassPlan, Level } from './plan.ts';
import type { ClassRegistry } from './registry.ts';
import { unitsClash } from './units.ts';

export interface Step {
  /** How an error names it. */
  readonly hook: string;
  readonly run: (old: Fields) => unknown;
}

/** How instances that carry a label are read here. With neither a plan nor a refusal, they are kept as unknown. */
export interface Binding {
  readonly label: ClassLabel;
  readonly plan?: ClassPlan;
  readonly migrations: readonly Step[];
  /** Raised only if such an instance is needed: it may lie in a field that is skipped. */
  readonly refusal?: ValueError;
}

/** `keys` are those of the records, where they are known: a label may give the unit of a field that they lack. */
export function bind(label: ClassLabel, registry: ClassRegistry, keys?: readonly string[]): Binding {
  const hasExtras = label.classes[0].name === EXTRAS_CLASS && label.classes.length > 1;
  const classes = label.classes.slice(hasExtras ? 1 : 0);
  const [{ name }] = classes;
  try {
    const plan = hasExtras ? registry.named(name)?.withExtras : registry.named(name);
    if (!plan) {
      if (registry.keepsUnknown) return { label, migrations: [] };
      const fix = "add its definition to the codec's types, or set unknownClasses: 'keep'";
      throw new ValueError(
        'UNKNOWN_CLASS',
        `The data holds an instance of ${quote(name)}, which is not defined here; ${fix}`,
      );
    }
    const byLevel = plan.levels.map((level) => migrationsOf(level, storedVersion(classes, plan, level)));
    const lastMigrated = byLevel.findLastIndex((steps) => steps.length > 0);
    checkUnits(keys ? label.units.filter(([key]) => keys.includes(key)) : label.units, plan, lastMigrated);
    return { label, plan, migrations: byLevel.flat() };
  } catch (refusal) {
    if (!(refusal instanceof ValueError)) throw refusal;
    return { label, migrations: [], refusal };
  }
}

/** The version that data has of a level, if it mentions it. A class's own name counts before any that it replaces. */
function storedVersion(classes: ClassLabel['classes'], plan: ClassPlan, level: Level): number | undefined {
  const stored =
    classes.find(({ name }) => name === level.name) ??
    (level === plan.levels.at(-1) ? classes[0] : classes.find(({ name }) => level.rules.aliases?.includes(name)));
  return stored?.version;
}

function migrationsOf({ name, version, rules }: Level, stored = version): Step[] {
  const has = `The data has version ${stored} of ${quote(name)}`;
  if (stored > version) {
    throw new ValueError(
      'VERSION_TOO_NEW',
      `${has}, and the definition here is version ${version}; upgrade this program`,
    );
  }
  const steps: Step[] = [];
  for (let from = stored; from < version; from++) {
    const run = rules.migrate?.[from];
    if (!run) {
      const fix = `add migrate: { ${from}: (old) => … }`;
      throw new ValueError(
        'BAD_DEFINITION',
        `${has}, and there is no migration from version ${from} to ${from + 1}; ${fix}`,
      );
    }
    steps.push({ hook: `The migration of ${quote(name)} from version ${from}`, run });
  }
  return steps;
}

/** A migration is trusted to convert the fields of its class and of the bases, but knows nothing of a subclass's. */
function checkUnits(units: ClassLabel['units'], plan: ClassPlan, lastMigrated: number): void {
  for (const [key, stored] of units) {
    const unit = plan.types.get(key)?.unit;
    if (unit === undefined || !unitsClash(stored, unit) || plan.levelOf(key) <= lastMigrated) continue;
    throw new ValueError(
      'UNIT_MISMATCH',
      `A field of ${quote(plan.name)} was saved in ${quote(stored)} and is read as ${quote(unit)}; raise the version and convert it in a migration`,
      { suffix: keyStep(key) },
    );
  }
}

/** Whether records with these keys become instances by a plain copy of their fields, with no code of the user's. */
export function isDirect(binding: Binding, keys: readonly string[]): boolean {
  const { plan } = binding;
  if (!plan || plan.create || plan.transients.size > 0 || plan.loaders.length > 0) return false;
  // Such an instance is checked as it stands, where a getter of its class would pass for a field that it lacks.
  return (
    isCurrent(binding, keys) && [...plan.types.keys()].every((key) => keys.includes(key) || !(key in plan.prototype))
  );
}

/** Whether records with these keys are the whole state as they stand: nothing to migrate, drop or add. */
export function isCurrent({ plan, label, migrations }: Binding, keys: readonly string[]): boolean {
  if (!plan || plan.base || label.hasContents || migrations.length > 0) return false;
  if (plan.variant.leaf || plan.variant.hasExtras || plan.variant.isBare) return false;
  const mayLack = (key: string): boolean => {
    const spec = plan.types.get(key)?.spec;
    return spec?.optional === true && !spec.fallback;
  };
  return (
    keys.every((key) => plan.takes(key)) && [...plan.types.keys()].every((key) => keys.includes(key) || mayLack(key))
  );
}
