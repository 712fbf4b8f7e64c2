import { execFileSync } from 'node:child_process';
import { decode, encode } from 'cablegram';
import { cablegram, comparing, json, KEEPING_REFERENCES, msgpackr, nodeV8, WRITING_TREES } from '../codec/subjects.ts';
import { TABLES } from '../codec/tables.ts';
import type { Row, Subject, Suite } from '../suite.ts';

const record = (): object => ({
  id: 12345,
  sensor: 'boiler-12',
  value: 21.37,
  unit: 'celsius',
  ok: true,
  time: 1_700_000_000_123,
});

const borrowing =
  (length: number): Subject =>
  () => {
    const bytes = encode(new Float64Array(length));
    return { run: () => decode(bytes, { borrow: true }) };
  };

/** The time that a new process takes for `roundTrip(value)`, with or without loading the module. */
function coldStart(module: string, roundTrip: string, file: string, withImport: boolean): Subject {
  const script = `
    const value = JSON.parse((await import('node:fs')).readFileSync(process.argv[1], 'utf8'));
    let start = performance.now();
    const m = await import('${module}');
    ${withImport ? '' : 'start = performance.now();'}
    ${roundTrip};
    console.log(performance.now() - start);`;
  const cwd = new URL('.', import.meta.url);
  return () => ({
    read: () => Number(execFileSync(process.execPath, ['--input-type=module', '-e', script, file], { cwd })),
  });
}

const coldRow = (name: string, file: string, withImport: boolean): Row => ({
  name,
  unit: 'ms',
  ours: coldStart('cablegram', 'm.decode(m.encode(value))', file, withImport),
  peers: {
    msgpackr: coldStart(
      'msgpackr',
      'const p = new m.Packr({ structuredClone: true }); p.unpack(p.pack(value))',
      file,
      withImport,
    ),
    'node:v8': coldStart('node:v8', 'm.deserialize(m.serialize(value))', file, withImport),
  },
});

const suite: Suite = (documents) => [
  {
    name: 'one 6-field record',
    target: 1.5,
    ...comparing(record, cablegram(), { msgpackr: msgpackr({ structuredClone: true }), JSON: json, 'node:v8': nodeV8 }),
  },
  ...Object.entries(TABLES).flatMap(([name, load]) => [
    {
      group: 'tables and dictionaries, references kept',
      name,
      target: 1.5,
      ...comparing(load, cablegram(), KEEPING_REFERENCES),
    },
    {
      group: 'tables and dictionaries, references: false',
      name,
      target: 1.5,
      ...comparing(load, cablegram({ references: false }), WRITING_TREES),
    },
  ]),
  {
    name: 'decode with borrow, 64 MiB',
    ours: borrowing(2 ** 23),
    peers: {},
    bounds: { 'the same with 1 KiB': borrowing(2 ** 7) },
  },
  coldRow('first document of a new process', documents[documents.length - 1], false),
  coldRow('first document of a new process, with the import', documents[documents.length - 1], true),
];

export default suite;
