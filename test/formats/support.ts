// Shared by the tests of every format.
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { CablegramError, Codec, defineClass, t } from '../../src/index.ts';

/** The `CablegramError` that `work` throws. */
export function failure(work) {
  try {
    work();
  } catch (error) {
    expect(error).toBeInstanceOf(CablegramError);
    return error;
  }
  return expect.unreachable('Nothing was thrown');
}

export const DAMAGE_CODES = ['CHECKSUM', 'INCOMPLETE', 'MALFORMED'];

/** Bytes that do not compress. */
export function noise(length, seed = 1) {
  let state = seed;
  return Uint8Array.from({ length }, () => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return state >>> 24;
  });
}

export const fromHex = (hex) => new Uint8Array(Buffer.from(hex, 'hex'));
export const toHex = (bytes) => Buffer.from(bytes).toString('hex');

export const vectorsOf = (name) =>
  JSON.parse(readFileSync(new URL(`../../protocol/vectors/${name}.json`, import.meta.url), 'utf8'));

/** Lets a format that wraps a binary message be tested on any bytes. */
export const passThrough = { limits: LOCAL_LIMITS, toBinary: (bytes) => bytes, fromBinary: (bytes) => bytes };

export class Shape {}
export class Circle extends Shape {}
export class Bag extends Set {}

/** Knows the classes that the vectors use. */
export const shapes = new Codec({
  types: [
    defineClass(Shape, { name: 'geo.Shape', fields: { label: t.string() } }),
    defineClass(Circle, { name: 'geo.Circle', version: 2, fields: { radius: t.float({ unit: 'm' }) } }),
    defineClass(Bag, { name: 'Bag' }),
  ],
});

export const make = (Class, fields) => Object.assign(new Class(), fields);

function bare(error) {
  delete error.stack;
  return error;
}

/** The value of a vector's expression. */
export const evaluate = (expression) =>
  new Function('Circle', 'Bag', 'make', 'bare', `return ${expression}`)(Circle, Bag, make, bare);

export const utf16be = (text) => Buffer.from(text, 'utf16le').swap16();

export function utf32(text, littleEndian) {
  const bytes = Buffer.from(Uint32Array.from(text, (letter) => letter.codePointAt(0)).buffer);
  return littleEndian ? bytes : bytes.swap32();
}

/** The ways in which editors save Unicode text. */
export const SAVED_AS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE with a mark': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE with a mark': (text) => utf16be(`\ufeff${text}`),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': utf16be,
  'UTF-32LE with a mark': (text) => utf32(`\ufeff${text}`, true),
  'UTF-32BE': (text) => utf32(text, false),
};
