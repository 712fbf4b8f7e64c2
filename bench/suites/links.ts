// Messages between two processes or threads. Each cost is the time of one message.
import { row } from '../links/rows.ts';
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
  row('6-field messages over TCP', 1, TCP, {}),
  row('6-field messages to a worker', 1, PORT, {}),
  row('1 MiB arrays to a worker', undefined, PORT, { arrayBytes: MiB }),
];

export default suite;
