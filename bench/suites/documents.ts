import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { clone, encode } from 'cablegram';
import { Packr } from 'msgpackr';
import { cablegram, comparing, KEEPING_REFERENCES, WRITING_TREES } from '../codec/subjects.ts';
import type { Row, Suite } from '../suite.ts';

const suite: Suite = (documents) => {
  const rows = (group: string, target: number, subjects: (load: () => unknown) => Omit<Row, 'name'>): Row[] =>
    documents.map((file) => ({
      group,
      target,
      name: basename(file),
      ...subjects(() => JSON.parse(readFileSync(file, 'utf8'))),
    }));
  return [
    ...rows('documents, references kept', 2, (load) => comparing(load, cablegram(), KEEPING_REFERENCES)),
    ...rows('documents, references: false', 2, (load) =>
      comparing(load, cablegram({ references: false }), WRITING_TREES),
    ),
    ...rows('documents, clone', 2, (load) => comparing(load, () => clone, { structuredClone: () => structuredClone })),
    ...rows('documents, size', 1, (load) => ({
      unit: 'bytes',
      ours: () => ({ read: () => encode(load()).length }),
      peers: { 'msgpackr records': () => ({ read: () => new Packr({ useRecords: true }).pack(load()).length }) },
    })),
  ];
};

export default suite;
