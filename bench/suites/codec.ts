// `encode` with `decode`, and `clone`, on real data. Each subject takes all of it in one process: code that has seen
// only one document is often several times faster than it is in a real program.
import { basename } from 'node:path';
import { encode } from 'cablegram';
import { Packr } from 'msgpackr';
import { KNOWING_THE_SHAPE } from '../codec/known-record.ts';
import {
  COPYING_GRAPHS,
  COPYING_TREES,
  type Contest,
  comparing,
  KEEPING_REFERENCES,
  ONE_MESSAGE,
  shared,
  WRITING_TREES,
} from '../codec/subjects.ts';
import { CORPUS, readJson, smallRecord } from '../corpus.ts';
import type { Row, Suite } from '../suite.ts';

interface Input {
  name: string;
  load: () => readonly unknown[];
}

const fromFile = (name: string, path: string): Input => ({ name, load: shared(() => [readJson(path)]) });

const rows = (group: string, target: number, inputs: readonly Input[], contest: Contest): Row[] =>
  inputs.map(({ name, load }) => ({ group, target, name, process: 'codec', ...comparing(load, contest) }));

const sizeRow = ({ name, load }: Input): Row => ({
  group: 'size of all documents',
  target: 1,
  name,
  process: 'codec',
  unit: 'bytes',
  ours: () => ({ read: shared(() => encode(load()[0]).length) }),
  peers: { 'msgpackr records': () => ({ read: shared(() => new Packr({ useRecords: true }).pack(load()[0]).length) }) },
});

const suite: Suite = (files) => {
  const corpus = (heldOut: boolean): Input[] =>
    CORPUS.filter((each) => each.heldOut === heldOut).map(({ name, path }) => fromFile(name, path));
  const unseen = corpus(true);
  const tuned = files.map((path) => fromFile(basename(path), path));
  const records = [{ name: '6 fields', load: shared(() => Array.from({ length: 64 }, (_, i) => smallRecord(i))) }];
  const both = (job: string, target: number, contest: Contest, tunedTarget = target): Row[] => [
    ...rows(`${job}, held-out documents`, target, unseen, contest),
    ...rows(`${job}, tuning documents`, tunedTarget, tuned, contest),
  ];
  return [
    ...rows('encode + decode, one small record', 1.5, records, ONE_MESSAGE),
    ...rows('encode + decode, one small record, peers with a schema', 0.8, records, {
      ...ONE_MESSAGE,
      peers: KNOWING_THE_SHAPE,
    }),
    ...both('encode + decode', 1.8, KEEPING_REFERENCES, 2),
    ...both('encode + decode with references: false', 2, WRITING_TREES),
    ...both('clone', 2, COPYING_GRAPHS),
    ...both('clone with references: false', 1, COPYING_TREES),
    ...[...unseen, ...corpus(false), ...tuned].map(sizeRow),
  ];
};

export default suite;
