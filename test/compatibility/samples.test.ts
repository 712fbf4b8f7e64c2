// What users stored with a release opens in every later one. No file under samples/ may be changed or removed.
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadFile } from '../../src/file/index.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { mailText, urlText } from '../../src/formats/text/index.ts';
import { xml } from '../../src/formats/xml/index.ts';
import { Codec } from '../../src/index.ts';
import { assertSame } from '../support/same.ts';
import { codec, sample, types } from './sample.ts';
import { addedSample, essence } from './sample-1.1.ts';

const MESSAGES = {
  'binary.bin': undefined,
  'msgpack.bin': msgpack,
  'xml.xml': xml,
  'urlText.txt': urlText,
  'mailText.txt': mailText,
  'mailText.parts.txt': mailText,
};

function expectSample(value) {
  assertSame(value, sample());
  expect(value.price.cents).toBe(1999n);
}

describe.each(readdirSync(new URL('samples', import.meta.url)))('from release %s', (release) => {
  const file = (name) => new URL(`samples/${release}/${name}`, import.meta.url);

  test.each(Object.entries(MESSAGES))('%s decodes', (name, format) => {
    expectSample(codec.decode(readFileSync(file(name)), { format }));
    expectSample(new Codec({ types, compile: false }).decode(readFileSync(file(name)), { format }));
  });

  test.each(['saved.bin', ...Object.keys(MESSAGES)])('%s loads as a file', async (name) => {
    expectSample(await loadFile(file(name), { codec }));
  });

  if (release === '1.0') return;

  test.each(['saved.bin', ...Object.keys(MESSAGES)])('%s loads, with the kinds that 1.1 added', async (name) => {
    expect(essence(await loadFile(file(`added-1.1/${name}`), { codec }))).toEqual(essence(addedSample()));
  });
});

// It stands for the modules that users have generated and committed.
test('a module that release 1.0 generated from a schema still works', async () => {
  const { MonitorStore, SensorSignal, types } = await import('./samples/1.0/alarm.ts');
  const { Codec } = await import('cablegram');
  const store = Object.assign(new MonitorStore(), { log: [new SensorSignal()] });
  const own = new Codec({ types });
  expect(own.decode(own.encode(store))).toStrictEqual(store);
});
