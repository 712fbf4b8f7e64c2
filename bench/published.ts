// The rows and groups that the manual shows, by their names in the suites. results.md has all of them.

export interface Published {
  name: string;
  /** Its words in the manual, if they differ. */
  label?: string;
  /** Whether the README shows it too. */
  isHeadline?: boolean;
}

const row = (name: string, label?: string): Published => ({ name, label });
const headline = (name: string, label?: string): Published => ({ name, label, isHeadline: true });

export const SECTIONS: Record<string, readonly Published[]> = {
  'Serializing and copying, on held-out data': [
    headline('encode + decode, one held-out API event', 'encode + decode one API event'),
    headline('encode + decode, held-out documents', 'encode + decode documents'),
    row('encode + decode with references: false, held-out documents', 'the same with `references: false`'),
    row('clone, one held-out API event', 'clone one API event'),
    headline('clone, held-out documents', 'clone documents'),
    row('clone with references: false, held-out documents', 'clone documents with `references: false`'),
  ],
  'On data that the code was tuned on': [
    row('encode + decode, tuning documents', 'encode + decode tuning documents'),
    row('size of all documents', 'bytes for documents'),
    row('encode + decode, one small record', 'encode + decode one small record'),
    headline('encode + decode, one small record, peers with a schema', 'one small record, peers knowing its schema'),
    row('class instances: a syntax tree', 'encode + decode class instances'),
  ],
  'Between processes, threads and machines': [
    headline('real events to a child', 'API events to a child process'),
    headline('real events over a WebSocket', 'API events over a WebSocket'),
    row('small records over a WebSocket, peers joining them', 'small records over a WebSocket, in a burst'),
    row('small records over a WebSocket, one a turn', 'the same, one per turn of the event loop'),
    row('one message to a child and back'),
    row('16 MiB arrays to a child, borrowed', '16 MiB arrays to a child, with `borrow`'),
    headline('calls with a 6-field record, 200 in flight', 'RPC calls, 200 in flight'),
    headline('a pool of threads: small tasks', 'small tasks in a pool of threads'),
    row('8 MiB to a worker and back, moved'),
    headline('server CPU: events to 200 clients, ten a turn', 'server CPU to broadcast events to 200 clients'),
    row('server memory for an idle client'),
  ],
  'Documents of an XML Schema': [
    row('50 MB track log: load'),
    row('50 MB track log: write'),
    row('50 MB track log: peak memory of loading'),
  ],
  'Start-up and size': [
    headline('a new process: import, and the first document'),
    row('a new process: from fork to the first answer'),
    headline('bundle, gzipped: encode and decode', 'bundle size of encode and decode'),
    row('bundle, gzipped: the WebSocket client', 'bundle size of the WebSocket client'),
  ],
};
