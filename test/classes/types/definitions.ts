// Only ever type-checked. A line after an expected error must fail to compile.
import { Cell, type ClassOptions, Codec, Cursor, defineClass, t } from 'cablegram';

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

export const MonitorType = defineClass(Monitor, {
  name: 'alarm.Monitor',
  save: (monitor) => ({ id: monitor.id, range: monitor.range, rings: monitor.rings, log: monitor.log }),
  createFrom: ['id'],
  create: ({ id }) => new Monitor(id),
  load: (monitor, state) => {
    monitor.range = state.range;
    monitor.log = state.log;
  },
});

const name = 'name';

// Each option by itself.
defineClass(Monitor, { name, create: ({ id }) => new Monitor(id) });
defineClass(Monitor, { name, create: ({ id }) => new Monitor(id), createFrom: ['id'] });
defineClass(Monitor, { name, fields: { id: t.int() }, create: ({ id }) => new Monitor(id) });
defineClass(Monitor, { name, load: (monitor, state) => Object.assign(monitor, state) });
defineClass(Monitor, { name, save: (monitor) => ({ ...monitor }), fields: { id: t.int() } });
defineClass(Monitor, { name, transient: { timer: (monitor) => setTimeout(() => monitor.rings++) } });

// Migrations: a parameter with a type can be looked into.
defineClass(Monitor, {
  name,
  version: 4,
  migrate: {
    1: (old: { name: string }) => ({ ...old, first: old.name.split(' ')[0] }),
    2: ({ cm, ...rest }) => ({ ...rest, range: cm / 100 }),
    3: (old) => ({ ...old, words: (old.name as string).split(' '), when: new Date(old.time) }),
  },
});

// @ts-expect-error a misspelt field
defineClass(Monitor, { name, fields: { id: t.int(), rnage: t.float() } });
// @ts-expect-error a misspelt field, alone
defineClass(Monitor, { name, fields: { rnage: t.float() } });
// @ts-expect-error a type that does not fit
defineClass(Monitor, { name, fields: { id: t.string() } });
// @ts-expect-error a type that allows more than the member
defineClass(Monitor, { name, fields: { id: t.optional(t.int()) } });
// @ts-expect-error elements that do not fit
defineClass(Monitor, { name, fields: { log: t.array(t.int()) } });
// @ts-expect-error a default that does not fit
defineClass(Monitor, { name, fields: { id: t.int({ default: 'one' }) } });
// @ts-expect-error a misspelt transient
defineClass(Monitor, { name, transient: { timr: () => null } });
// @ts-expect-error a transient that does not fit
defineClass(Monitor, { name, transient: { timer: () => 'soon' } });
// @ts-expect-error a misspelt key in createFrom
defineClass(Monitor, { name, createFrom: ['di'], create: () => new Monitor(1) });
// @ts-expect-error create is given only what createFrom names
defineClass(Monitor, { name, createFrom: ['id'], create: ({ range }) => new Monitor(range) });
// @ts-expect-error create makes another class
defineClass(Monitor, { name, create: () => new Signal() });
// @ts-expect-error a field that save does not give
defineClass(Monitor, { name, fields: { range: t.float() }, save: ({ id }) => ({ id }) });
// @ts-expect-error a misspelt option
defineClass(Monitor, { name, feilds: {} });
// @ts-expect-error no name
defineClass(Monitor, {});

// A state that differs from the members.
class Index {
  #words = new Set<string>();
  list = (): string[] => [...this.#words];
  add = (word: string) => this.#words.add(word);
}
defineClass(Index, {
  name,
  fields: { words: t.array(t.string()) },
  save: (index) => ({ words: index.list() }),
  createFrom: [],
  create: () => new Index(),
  load: (index, { words }) => words.map(index.add),
});
// @ts-expect-error a type that does not fit what save gives
defineClass(Index, { name, fields: { words: t.array(t.int()) }, save: (index) => ({ words: index.list() }) });

defineClass(Signal, {
  name,
  fields: { when: t.int(), zone: t.any() },
  save: ({ when }) => ({ when: when.getTime(), zone: new URL('zone:utc') }),
  load: (signal, { when, zone }) => signal.when.setTime(when + zone.href.length),
});
defineClass(Monitor, { name, create: ({ id }) => new Monitor(id), save: ({ id }) => ({ id }) });
// @ts-expect-error save gives no state
defineClass(Monitor, { name, save: ({ id }) => id });

// Members that are `private` or `protected` are ordinary properties at run time.
class Account {
  protected tags: string[] = [];
  private timer: number | null = null;
  constructor(private readonly id: number) {}
  toString = () => `${this.id} ${this.timer}`;
}
defineClass(Account, {
  name,
  fields: { id: t.int(), tags: t.array(t.string()) },
  transient: { timer: () => null },
  createFrom: ['id'],
  create: ({ id }) => new Account(id),
});
defineClass(Account, { name, fields: { id: t.int() }, create: ({ id }) => new Account(id) });
// @ts-expect-error a type that does not fit a private member
defineClass(Account, { name, fields: { id: t.string() } });
// @ts-expect-error a transient that does not fit a private member
defineClass(Account, { name, transient: { timer: () => 'soon' } });
// @ts-expect-error a misspelt private member
defineClass(Account, { name, fields: { di: t.int() } });

// Every builder, against the member that it is for.
class Everything {
  flag = true;
  big = 1n;
  state: 'on' | 'off' = 'on';
  note?: string;
  next: Everything | null = null;
  either: number | string = 1;
  place: { x: number; label?: string } = { x: 1 };
  scores: Record<string, number> = {};
  corner: [number, number] = [0, 0];
  row: number[] = [0, 0];
  frozen: readonly string[] = [];
  tags = new Set<string>();
  signals = new Map<string, Signal>();
  samples = new Float64Array(1);
  key = Buffer.alloc(1);
  raw = new Uint8Array(1);
  site = new URL('a:b');
  mirrors: URL[] = [];
  count = new Cell(1);
  at = new Cursor([1]);
}
defineClass(Everything, {
  name,
  fields: {
    flag: t.bool(),
    big: t.bigint(),
    state: t.enum(['on', 'off'], { default: 'off' }),
    note: t.optional(t.string()),
    next: t.nullable(t.instance(() => Everything)),
    either: t.union(t.int(), t.string()),
    place: t.object({ x: t.float(), label: t.optional(t.string()) }),
    scores: t.record(t.int(), { default: {} }),
    corner: t.array(t.float(), { length: 2 }),
    row: t.array(t.float(), { length: 2, default: [0, 0] }),
    frozen: t.array(t.string(), { default: [] }),
    tags: t.set(t.string(), { default: () => new Set() }),
    signals: t.map(
      t.string(),
      t.instance(() => Signal),
    ),
    samples: t.typedArray(Float64Array),
    key: t.bytes(),
    raw: t.bytes({ length: 1 }),
    site: t.any(),
    mirrors: t.array(t.any()),
    count: t.instance(() => Cell),
    at: t.instance(() => Cursor),
  },
});
// @ts-expect-error another length than the tuple's
defineClass(Everything, { name, fields: { corner: t.array(t.float(), { length: 3 }) } });
// @ts-expect-error a value that the member does not allow
defineClass(Everything, { name, fields: { state: t.enum(['on', 'broken']) } });
// @ts-expect-error another typed array
defineClass(Everything, { name, fields: { samples: t.typedArray(Int8Array) } });

// Classes of every sort.
abstract class Shape {
  colour = '';
}
class Only {
  private constructor(readonly value: number) {}
  static of = (value: number) => new Only(value);
}
class Box<T> {
  constructor(public item: T) {}
}
class Failure extends Error {
  status = 500;
}
class Loud extends Monitor {
  volume = 1;
  private muted = false;
  isMuted = () => this.muted;
}
const shared: ClassOptions<Signal> = { name, fields: { when: t.date() } };

new Codec({
  types: [
    defineClass(Shape, { name, fields: { colour: t.string() } }),
    defineClass(Only, { name, create: ({ value }) => Only.of(value) }),
    defineClass(Box, { name, create: ({ item }) => new Box(item) }),
    defineClass(Failure, { name, createFrom: ['message'], create: ({ message }) => new Failure(message) }),
    defineClass(Signal, shared),
    MonitorType.derive(Loud, { fields: { volume: t.int(), muted: t.bool() }, create: ({ id }) => new Loud(id) }),
  ],
});
// @ts-expect-error a misspelt field of a derived definition
MonitorType.derive(Loud, { fields: { volmue: t.int() } });
// @ts-expect-error the class itself in place of its definition
new Codec({ types: [Monitor] });
