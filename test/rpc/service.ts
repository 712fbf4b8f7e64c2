// What the tests call. It uses nothing of Node, so a browser can serve it too.
import { Codec, defineClass, t } from '../../src/index.ts';

export class Picture {
  constructor(
    readonly title: string,
    readonly pixels: Float32Array,
  ) {}

  get total(): number {
    return this.pixels.reduce((sum, pixel) => sum + pixel, 0);
  }
}

export class QuotaError extends Error {
  name = 'QuotaError';
  left = 0;
}

/** Only the end that is given `SecretType` knows it. */
export class Secret {}
export const SecretType = defineClass(Secret, { name: 'test.Secret' });

const fields = { title: t.string(), pixels: t.typedArray(Float32Array) };
const types = [defineClass(Picture, { name: 'test.Picture', fields }), defineClass(QuotaError, { name: 'test.Quota' })];
export const makeCodec = (...more) => new Codec({ types: [...types, ...more] });

export const aborted = (signal: AbortSignal) =>
  new Promise((resolve) => (signal.aborted ? resolve(0) : signal.addEventListener('abort', resolve)));

export class Service {
  /** What the handlers have seen. */
  events: unknown[] = [];
  made = 0;

  add(a: number, b: number) {
    return a + b;
  }

  async echo(value: unknown) {
    return value;
  }

  brighten({ title, pixels }: Picture, factor: number) {
    return new Picture(
      title,
      pixels.map((pixel) => pixel * factor),
    );
  }

  raise(value: unknown) {
    throw value;
  }

  async exceedQuota() {
    throw Object.assign(new QuotaError('Over quota', { cause: new RangeError('disk') }), { left: -3 });
  }

  giveFunction() {
    return { deep: [() => {}] };
  }

  giveSecret() {
    return new Secret();
  }

  never() {
    return new Promise(() => {});
  }

  async wait(given: AbortSignal | { signal: AbortSignal }) {
    const signal = given instanceof AbortSignal ? given : given.signal;
    this.events.push('waiting');
    await aborted(signal);
    this.events.push(signal.reason);
  }

  async *count(limit = Infinity) {
    try {
      for (let i = 0; i < limit; i++) {
        this.made++;
        yield i;
      }
    } finally {
      this.events.push('ended');
    }
  }

  async *each(...items: unknown[]) {
    yield* items;
  }

  /** Returns what the callback answered for each step. */
  async steps(count: number, given) {
    const answers = [];
    for (let step = 0; step < count; step++) answers.push(await (given.onStep ?? given)(step));
    return answers;
  }

  async collect(given) {
    const items = [];
    for await (const item of given.items ?? given) items.push(item);
    return items;
  }

  report() {
    return { events: this.events, made: this.made };
  }
}
