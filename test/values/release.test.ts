import { EventEmitter } from 'node:events';
import createError from 'http-errors';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec, defineClass } from '../../src/index.ts';
import { hasReleases, RELEASE_1_0, RELEASES } from '../support/release.ts';
import { assertSame } from '../support/same.ts';
import { values } from '../support/values.ts';

const formats = Object.entries({ binary: undefined, msgpack, xml });
const cases = RELEASES.flatMap((release) => formats.map((format) => [release, ...format]));

describe.skipIf(!hasReleases()).each(cases)('release %s reads %s', (release, name, format) => {
  async function readByRelease(value, classes: (new () => object)[] = []) {
    const released = await release.import();
    const old = format && (await release.import(`./${name}`))[name];
    const typesOf = (define) => classes.map((Class) => define(Class, { name: Class.name }));
    const data = new Codec({ types: typesOf(defineClass) }).encode(value, { format: format as never });
    return new released.Codec({ types: typesOf(released.defineClass) }).decode(data, { format: old });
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

  test('an object with only symbol keys, or refuses it where it would otherwise read something else', async () => {
    const reading = readByRelease({ [Symbol.for('or')]: [] });
    if (release === RELEASE_1_0) await expect(reading).rejects.toMatchObject({ code: 'UNKNOWN_CLASS' });
    else expect((await reading)[Symbol.for('or')]).toEqual([]);
  });
});
