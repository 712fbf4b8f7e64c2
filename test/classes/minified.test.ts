import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { HOT, range } from '../support/codecs.ts';
import { formats } from '../support/formats.ts';
import * as original from './shapes/index.ts';

const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
afterAll(() => rmSync(folder, { recursive: true }));
const outfile = join(folder, 'minified.cjs');
const entryPoints = [fileURLToPath(new URL('shapes/index.ts', import.meta.url))];
buildSync({ entryPoints, outfile, bundle: true, minify: true, format: 'cjs', target: 'es2023', logLevel: 'error' });
const minified = createRequire(import.meta.url)(outfile);

const codecOf = ({ Codec, CircleType, DrawingType, ShapeType, SquareType }, options) =>
  new Codec({ ...options, types: [CircleType, DrawingType, ShapeType, SquareType] });

test('the minifier has renamed the classes', () => {
  for (const name of ['Circle', 'Drawing', 'Shape', 'Square', 'Codec']) expect(minified[name].name).not.toBe(name);
});

test.each(formats)("a minified program and its source read each other's data: $name", ({ name, options }) => {
  for (const [writer, reader] of [
    [original, minified],
    [minified, original],
  ]) {
    const drawing = new writer.Drawing(range(HOT, (i) => (i % 2 ? new writer.Square(i) : new writer.Circle(i))));
    const data = codecOf(writer, options).encode(drawing, { format: writer[name] });
    const { shapes } = codecOf(reader, options).decode(data, { format: reader[name], as: reader.DrawingType });
    expect(shapes.every((shape, i) => shape instanceof (i % 2 ? reader.Square : reader.Circle))).toBe(true);
    expect(shapes.map((shape) => shape.area())).toEqual(drawing.shapes.map((shape) => shape.area()));
  }
});

test('#private members are noticed in minified source', () => {
  expect(() => minified.defineClass(minified.Square, { name: 'Square' })).toThrow('#private');
});
