// The kinds of value that release 1.1 added. It may never change: the samples of that release and later ones are compared with it.
import { Temporal } from '@js-temporal/polyfill';

const OR = Symbol.for('or');
const TIMES = {
  Instant: '2020-01-02T03:04:05.123456789Z',
  ZonedDateTime: '2020-10-25T02:30:00+01:00[Europe/Paris]',
  Duration: '-P1Y2DT0.000000003S',
  PlainDate: '2020-01-02',
  PlainTime: '03:04:05',
  PlainDateTime: '2020-01-02T03:04:00',
  PlainYearMonth: '2020-01',
  PlainMonthDay: '02-29',
};

Object.assign(globalThis, { Temporal });

export function addedSample() {
  const aborted = new DOMException('Too late', 'TimeoutError');
  Object.defineProperty(aborted, 'stack', { value: 'a stack' });
  return {
    where: { [OR]: [{ vip: true }, { age: 18 }] },
    headers: new Headers([
      ['accept', 'text/plain'],
      ['set-cookie', 'a=1'],
      ['set-cookie', 'b=2'],
    ]),
    growing: new Uint8Array(Reflect.construct(ArrayBuffer, [2, { maxByteLength: 16 }])).fill(7).buffer,
    times: Object.entries(TIMES).map(([type, text]) => Temporal[type].from(text)),
    aborted,
  };
}

/** What must stay the same, as plain data. */
export const essence = ({ where, headers, growing, times, aborted }) => ({
  where: where[OR],
  headers: [headers instanceof Headers, ...headers],
  growing: [growing.resizable, growing.maxByteLength, ...new Uint8Array(growing)],
  times: times.map((time) => [time[Symbol.toStringTag], time.toString()]),
  aborted: [aborted instanceof DOMException, aborted.name, aborted.message, aborted.code, aborted.stack],
});
