// Only ever type-checked: a definition with every option, as the manual shows it.

import { type ClassDefinition, defineClass, t } from 'cablegram';
import { expectTypeOf } from 'vitest';

class Circle {
  radius = 1;
}

class Signal {
  when = new Date();
}

class Monitor {
  range = 0;
  rings = 0;
  log: Signal[] = [];
  timer: NodeJS.Timeout | null = null;
  constructor(readonly id: number) {}
}

declare const state: Pick<Monitor, 'id' | 'range' | 'rings' | 'log'>;

const CircleType = defineClass(Circle, { name: 'geo.Circle' });

const MonitorType = defineClass(Monitor, {
  name: 'alarm.Monitor',
  aliases: ['Monitor'],
  version: 2,
  migrate: { 1: (old) => ({ ...old, range: old.rangeCm / 100 }) },
  fields: {
    id: t.int(),
    range: t.float({ unit: 'm' }),
    rings: t.int({ default: 0 }),
    log: t.array(t.instance(() => Signal)),
  },
  transient: { timer: () => null },
  save: (_monitor) => state,
  createFrom: ['id'],
  create: ({ id }) => new Monitor(id),
  load: (_monitor, _state) => {},
});

expectTypeOf(CircleType).toEqualTypeOf<ClassDefinition<Circle>>();
expectTypeOf(MonitorType).toEqualTypeOf<ClassDefinition<Monitor>>();
expectTypeOf(MonitorType.name).toBeString();
expectTypeOf(MonitorType.version).toBeNumber();
expectTypeOf(MonitorType.fields?.range.unit).toEqualTypeOf<string | undefined>();
