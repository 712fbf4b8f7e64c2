import { EventEmitter } from 'node:events';
import createError from 'http-errors';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, defineClass } from '../../src/index.ts';
import { hasRelease, importRelease } from '../support/release.ts';
import { assertSame } from '../support/same.ts';
import { values } from '../support/values.ts';

describe.skipIf(!hasRelease()).each([
  ['binary', undefined],
  ['msgpack', msgpack],
  ['xml', xml],
])('release 1.0.0 reads %s', (name, format) => {
  async function readByRelease(value, classes: (new () => object)[] = []) {
    const release = await importRelease();
    const old = format && (await importRelease(`./${name}`))[name];
    const typesOf = (define) => classes.map((Class) => define(Class, { name: Class.name }));
    const data = new Codec({ types: typesOf(defineClass) }).encode(value, { format: format as never });
    return new release.Codec({ types: typesOf(release.defineClass) }).decode(data, { format: old });
  }

  test('every value that it could write', async () => {
    for (const { make } of values) assertSame(await readByRelease(make()), make());
  });

  test('errors, with the data that it would have lost', async () => {
    const pruned = Object.assign(new Error('no'), { code: 'E_NO', retry() {} });
    const back = await readByRelease([z.string().safeParse(1).error, createError(404), pruned]);
    expect(back).toMatchObject([{ issues: [{ code: 'invalid_type' }] }, { status: 404 }, { code: 'E_NO' }]);
  });

  test('dictionaries, and objects whose symbol keys stay behind', async () => {
    class Job extends EventEmitter {}
    const value = [process.env, { a: 1, [Symbol.for('b')]: 2 }, { [Symbol('own')]: 1 }, new Job()];
    const [env, mixed, unique, job] = await readByRelease(value, [Job]);
    expect([env, mixed, unique, job instanceof Job]).toEqual([{ ...process.env }, { a: 1 }, {}, true]);
  });

  test('and refuses what is new, where it would otherwise read something else', async () => {
    await expect(readByRelease({ [Symbol.for('or')]: [] })).rejects.toMatchObject({ code: 'UNKNOWN_CLASS' });
  });
});
