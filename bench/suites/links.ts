// Messages between two processes or threads. Each cost is the time of one message, unless it has another unit.
import { behindLarge, cpuPerMessage, latencyUnderLoad } from '../links/load.ts';
import { row } from '../links/rows.ts';
import type { Row, Suite } from '../suite.ts';

const MiB = 2 ** 20;

// JSON cannot carry a typed array, so it is left out of those rows.
const PROCESS_ARRAYS = ['process', 'child.send advanced', 'msgpackr streams'];
const PROCESS = ['process', 'child.send json', 'msgpackr streams'];
const PROCESS_JOINED = [
  'msgpackr streams, corked',
  'msgpackr streams, array per tick',
  'child.send json, array per tick',
];
const WEBSOCKET = ['websocket', 'ws + msgpackr', 'ws + JSON'];
const WEBSOCKET_JOINED = ['ws + msgpackr, corked', 'ws + msgpackr, array per tick', 'ws + JSON, array per tick'];
const PORT = ['port', 'postMessage'];
const RAW = ['raw socket'];
const EVENTS = { events: 'held out' } as const;

/** Each subject takes these rows in one process, as a real program would. */
const together = (process: string, rows: Row[]): Row[] => rows.map((each) => ({ ...each, process }));

const suite: Suite = () => [
  ...together('child', [
    row('real events to a child', 2.5, ['process', 'child.send json', 'msgpackr streams, corked'], EVENTS),
    row('small records to a child, peers writing each', 5, PROCESS, {}),
    row('small records to a child, peers joining them', 1, ['process', ...PROCESS_JOINED], {}),
    row('small records to a child, awaited, read with for await', undefined, PROCESS, { reader: 'for await' }),
    row('one message to a child and back', 1, PROCESS, { role: 'echo' }, RAW),
  ]),
  ...together('WebSocket', [
    row('real events over a WebSocket', 2.5, ['websocket', 'ws + JSON, corked', 'ws + msgpackr, corked'], EVENTS),
    row('small records over a WebSocket, peers writing each', 5, WEBSOCKET, {}),
    row('small records over a WebSocket, peers joining them', 1, ['websocket', ...WEBSOCKET_JOINED], {}),
    row('small records over a WebSocket, one a turn', 1, WEBSOCKET, { onePerTurn: true }),
    row('one message over a WebSocket and back', 1, WEBSOCKET, { role: 'echo' }),
  ]),
  ...together('worker', [
    row('small records to a worker', undefined, PORT, {}),
    row('one message to a worker and back', undefined, PORT, { role: 'echo' }),
  ]),
  ...together('arrays', [
    row('1 MiB arrays to a child', 1.5, PROCESS_ARRAYS, { arrayBytes: MiB }, RAW),
    row('16 MiB arrays to a child, borrowed', 3, PROCESS_ARRAYS, { arrayBytes: 16 * MiB, borrow: true }, RAW),
    row('1 MiB arrays over a WebSocket', undefined, WEBSOCKET.slice(0, 2), { arrayBytes: MiB }),
    behindLarge('a small message behind one of 16 MiB, to a child and back', PROCESS_ARRAYS.slice(0, 2)),
  ]),
  ...together('load', [
    cpuPerMessage('CPU of both ends to echo an event over a WebSocket', WEBSOCKET),
    latencyUnderLoad('99th percentile of a WebSocket echo, 3,000 events a second', WEBSOCKET),
  ]),
];

export default suite;
