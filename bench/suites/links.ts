// Messages between two processes or threads. Each cost is the time of one message.
import { firstTrips, row } from '../links/rows.ts';
import type { Suite } from '../suite.ts';

const MiB = 2 ** 20;

// JSON cannot carry a typed array, so it is left out of those rows.
const PROCESS_ARRAYS = ['process', 'child.send advanced', 'msgpackr streams'];
const PROCESS = [...PROCESS_ARRAYS, 'child.send json'];
const WEBSOCKET_ARRAYS = ['websocket', 'ws + msgpackr'];
const WEBSOCKET = [...WEBSOCKET_ARRAYS, 'ws + JSON'];
const TCP = ['socket', 'msgpackr streams over TCP'];
const PORT = ['port', 'postMessage'];
const RAW = ['raw socket'];

const suite: Suite = () => [
  ...(['sink', 'source'] as const).flatMap((role) => {
    const [child, client] = ['a child', 'a WebSocket client'].map((end) => `${role === 'sink' ? 'to' : 'from'} ${end}`);
    return [
      row(`6-field messages ${child}`, 5, PROCESS, { role }),
      row(`1 MiB arrays ${child}`, 1.5, PROCESS_ARRAYS, { role, arrayBytes: MiB }, RAW),
      row(`16 MiB arrays ${child}, borrowed`, 3, PROCESS_ARRAYS, { role, arrayBytes: 16 * MiB, borrow: true }, RAW),
      row(`6-field messages ${client}`, 5, WEBSOCKET, { role }),
      row(`16 MiB arrays ${client}`, 1.5, WEBSOCKET_ARRAYS, { role, arrayBytes: 16 * MiB }),
    ];
  }),
  row('one message to a child and back', 1, PROCESS, { role: 'echo' }, RAW),
  row('one message to a child and back, with for await', 1, PROCESS, { role: 'echo', reader: 'for await' }),
  {
    name: 'the first 2,000 round trips to a new child',
    ours: firstTrips('process', 2000),
    peers: Object.fromEntries(PROCESS.slice(1).map((link) => [link, firstTrips(link, 2000)])),
  },
  row('6-field messages to a child, awaited, read with for await', 5, PROCESS, { reader: 'for await' }),
  row('6-field messages from a child, awaited, read with receive', 5, PROCESS, { role: 'source', reader: 'receive' }),
  row('6-field messages over WebSocket, awaited, read with for await', 5, WEBSOCKET, { reader: 'for await' }),
  row('6-field messages over TCP', 1, TCP, {}),
  row('6-field messages to a worker', 1, PORT, {}),
  row('1 MiB arrays to a worker', undefined, PORT, { arrayBytes: MiB }),
];

export default suite;
