// Only ever type-checked: what `as` makes of a result.

import { Cell, Cursor, clone, decode, defineClass, type Infer, t } from 'cablegram';
import { overPort } from 'cablegram/port';
import * as v from 'valibot';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

class Point {
  x = 0;
}
const PointType = defineClass(Point, { name: 'Point' });
declare const bytes: Uint8Array;
declare const port: MessagePort;

expectTypeOf(decode(bytes)).toBeUnknown();
expectTypeOf(clone(new Point())).toEqualTypeOf<Point>();
expectTypeOf(decode(bytes, { as: PointType })).toEqualTypeOf<Point>();
expectTypeOf(decode(bytes, { as: t.array(t.instance(() => Point)) })).toEqualTypeOf<Point[]>();
expectTypeOf(decode(bytes, { as: t.array(t.int(), { length: 2 }) })).toEqualTypeOf<number[]>();
expectTypeOf(decode(bytes, { as: t.enum(['a', 1]) })).toEqualTypeOf<'a' | 1>();
expectTypeOf(decode(bytes, { as: t.bytes() })).toEqualTypeOf<Uint8Array>();
expectTypeOf(decode(bytes, { as: t.any() })).toBeUnknown();
expectTypeOf(decode(bytes, { as: z.object({ n: z.string().transform(Number) }) })).toEqualTypeOf<{ n: number }>();
expectTypeOf(decode(bytes, { as: v.array(v.date()) })).toEqualTypeOf<Date[]>();

const Order = t.object({ id: t.union(t.int(), t.string()), note: t.optional(t.string()), by: t.nullable(t.date()) });
expectTypeOf<Infer<typeof Order>>().toEqualTypeOf<{ id: number | string; note?: string; by: Date | null }>();

expectTypeOf(await overPort(port, { as: PointType }).receive()).toEqualTypeOf<Point>();
expectTypeOf(await overPort(port, { as: z.number() }).receive()).toEqualTypeOf<number>();

expectTypeOf(new Cell(5).value).toEqualTypeOf<number>();
expectTypeOf([...new Cursor(new Map([['a', 1]]))]).toEqualTypeOf<[string, number][]>();
expectTypeOf([...new Cursor(new Float64Array(2), 1)]).toEqualTypeOf<number[]>();

// @ts-expect-error the class in place of its definition
decode(bytes, { as: Point });
// @ts-expect-error the result is no string
export const text: string = decode(bytes, { as: PointType });
