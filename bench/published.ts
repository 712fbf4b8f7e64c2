// The rows and groups that the manual shows, by their names in the suites. results.md has all of them.

export interface Published {
  name: string;
  /** Its words in the manual, which name the conditions. */
  label: string;
  /** Whether the README and the chart show it too. */
  isHeadline?: boolean;
  /** The subject to compare with, in place of the strongest peer. */
  against?: string;
  /** The peer's words in the manual, where it is Cablegram used in another way. */
  peerLabel?: string;
}

const row = (name: string, label = name): Published => ({ name, label });
const headline = (name: string, label: string): Published => ({ name, label, isHeadline: true });

const YOUNG = 'a new process: import, and the first 1,000 held-out messages';

export const SECTIONS: Record<string, readonly Published[]> = {
  'Encoding and copying': [
    headline('encode + decode, held-out messages', 'encode + decode a message, warm process'),
    headline(YOUNG, 'new process: import and 1,000 messages'),
    { ...headline(YOUNG, 'the same, against JSON, which needs no import'), against: 'JSON' },
    headline('encode + decode, held-out documents', 'encode + decode a document, references kept'),
    row('encode + decode with references: false, held-out documents', 'the same with `references: false`'),
    row('size of all documents', 'size of a document, unseen or not'),
    row('encode + decode, one small record, peers with a schema', 'a small record, peers knowing its schema'),
    row('clone, held-out messages', 'clone a message'),
    row('clone, held-out documents', 'clone a document'),
    row('clone with references: false, held-out documents', 'the same with `references: false`'),
  ],
  'Between processes and threads': [
    headline('held-out messages to a child', 'a message to a child process, in a burst'),
    headline('held-out messages over a WebSocket', 'a message over a WebSocket, in a burst'),
    headline('held-out messages over a WebSocket, one a turn', 'the same, one per turn of the event loop'),
    row('one message to a child and back', 'a small record to a child and back'),
    row('16 MiB arrays to a child, borrowed', 'a 16 MiB array to a child, with `borrow`'),
    {
      ...row('16 MiB arrays to a child, borrowed, on a subchannel', 'the same on a subchannel'),
      peerLabel: 'Cablegram with none',
    },
    {
      ...row('6-field messages over WebSocket, with reconnect', 'small records over a WebSocket with `reconnect`'),
      peerLabel: 'Cablegram without it',
    },
    headline('calls with a 6-field record, 200 in flight', 'a call with a small record, 200 in flight'),
    headline('calls with a 6-field record, one at a time', 'the same, one at a time'),
    headline(
      'a pool of threads: held-out messages there and back',
      'a message to a thread pool and back, 200 in flight',
    ),
    row('a pool of threads: small tasks', 'adding two numbers in that pool, 200 in flight'),
    row('a pool of threads: one small task at a time', 'the same, one at a time'),
    row('8 MiB to a worker and back, moved'),
    row('a new process: from fork to the first answer'),
  ],
  'A WebSocket server': [
    headline(
      'server CPU: held-out messages to 200 clients, ten a turn',
      'server CPU: a message to 200 clients, ten per turn',
    ),
    headline(
      'server CPU: held-out messages to 200 clients, one a turn, with reconnect',
      'the same, one per turn, with `reconnect`',
    ),
    row('server memory for an idle client'),
  ],
  'An XML Schema': [row('50 MB track log: load'), row('50 MB track log: peak memory of loading')],
  'Bundles, minified and gzipped': [
    headline('bundle, gzipped: encode and decode, lite', 'gzipped bundle: `encode` and `decode`, `lite`'),
    row('bundle, gzipped: encode and decode', 'the same, full entry'),
    row('bundle, gzipped: a WebSocket client with calls, lite', 'a WebSocket client with calls, `lite`'),
    row('bundle, gzipped: a WebSocket client with calls', 'the same, full entries'),
  ],
};
