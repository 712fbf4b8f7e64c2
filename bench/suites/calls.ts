// Calls to a child process. Each cost is the time of one call.
import { LIBRARIES } from '../calls/libraries.ts';
import type { Client } from '../calls/service.ts';
import type { Row, Subject, Suite } from '../suite.ts';

const SENSORS = ['boiler-3', 'north gate', 'turbine 12', 'cold store'];
const CALLS_IN_TURN = 50;
/** Both processes of a subject are busy, so the optimising compiler needs about this long to finish beside them. */
const WARM_UP_MS = 1200;

/** Makes calls one after another, and checks their results. */
type Worker = (client: Client) => Promise<void>;

const adding: Worker = async (client) => {
  for (let i = 0; i < CALLS_IN_TURN; i++) {
    if ((await client.add(i, 1000)) !== i + 1000) throw new Error('A sum is wrong');
  }
};

const calibrating: Worker = async (client) => {
  for (let id = 0; id < CALLS_IN_TURN; id++) {
    const reading = { id, time: 1.7e12 + id, sensor: SENSORS[id & 3], value: id / 7, unit: 'kPa', ok: id % 5 > 0 };
    if ((await client.calibrate(reading)).value !== reading.value * 2) throw new Error('A reading is wrong');
  }
};

/** A subject's rows share its child, as the calls of a real program would. */
let started: { client: Client; stop(): unknown } | undefined;

function row(name: string, target: number, worker: Worker, inFlight: number): Row {
  const subject =
    (library: string): Subject =>
    async () => {
      started ??= LIBRARIES[library].start(library);
      const { client, stop } = started;
      const run = () => Promise.all(Array.from({ length: inFlight }, () => worker(client)));
      const warmUpMs = inFlight > 1 ? WARM_UP_MS : WARM_UP_MS / 4;
      for (const end = performance.now() + warmUpMs; performance.now() < end; ) await run();
      return { run, count: inFlight * CALLS_IN_TURN, close: stop };
    };
  const [ours, ...peers] = Object.keys(LIBRARIES);
  return {
    name,
    target,
    process: 'calls',
    ours: subject(ours),
    peers: Object.fromEntries(peers.map((peer) => [peer, subject(peer)])),
  };
}

const suite: Suite = () => [
  row('calls with two numbers, 200 in flight', 4, adding, 200),
  row('calls with a 6-field record, 200 in flight', 4, calibrating, 200),
  row('calls with two numbers, one at a time', 1, adding, 1),
  row('calls with a 6-field record, one at a time', 1, calibrating, 1),
];

export default suite;
