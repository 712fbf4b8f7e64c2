// The same traffic for every subject. A bounded amount is in flight, because a flooded peer looks far slower than it is.
import type { Job, Wire } from './wire.ts';

const SENSORS = ['boiler-3', 'north gate', 'turbine 12', 'cold store'];

function maker({ arrayBytes }: Job): (id: number) => unknown {
  if (arrayBytes > 0) {
    const samples = Float64Array.from({ length: arrayBytes / 8 }, (_, i) => Math.sin(i));
    return () => samples;
  }
  return (id) => ({ id, time: 1.7e12 + id, sensor: SENSORS[id & 3], value: id / 7, unit: 'kPa', ok: id % 5 > 0 });
}

/** The receiver answers each group of messages. One run is `groups` of them, with `inFlight` unanswered at most. */
export function plan({ arrayBytes, heldOut, onePerTurn }: Job): { group: number; groups: number; inFlight: number } {
  if (onePerTurn) return { group: 32, groups: 24, inFlight: 4 };
  if (heldOut) return { group: 64, groups: 32, inFlight: 4 };
  if (arrayBytes === 0) return { group: 500, groups: 24, inFlight: 4 };
  return { group: 1, groups: Math.max(4, 2 ** 25 / arrayBytes), inFlight: 2 };
}

/** Returns a function that sends one run, and resolves when all of it has been received. */
export function sender(wire: Wire, job: Job, make = maker(job)): () => Promise<void> {
  const { group, groups, inFlight } = plan(job);
  let id = 0;
  let sent = groups;
  let answered = groups;
  let finish: () => void;
  let sending = Promise.resolve();
  const sendInTurns = async (): Promise<void> => {
    for (let i = 0; i < group; i++) {
      await wire.send(make(id++));
      await new Promise(setImmediate);
    }
  };
  const sendGroup = (): void => {
    sent++;
    if (job.onePerTurn) sending = sending.then(sendInTurns);
    else for (let i = 0; i < group; i++) wire.send(make(id++));
  };
  wire.onMessage(() => {
    if (++answered === groups) finish();
    else if (sent < groups) sendGroup();
  });
  return () =>
    new Promise((resolve) => {
      finish = resolve;
      sent = answered = 0;
      while (sent < inFlight) sendGroup();
    });
}

/** Checks and answers what `sender` sends. */
export function receiver(wire: Wire, job: Job): void {
  const { group } = plan(job);
  let count = 0;
  wire.onMessage((message) => {
    const { id, byteLength } = message as { id?: number; byteLength?: number };
    if (job.arrayBytes > 0 ? byteLength !== job.arrayBytes : id !== count) throw new Error(`Message ${count} is wrong`);
    if (++count % group === 0) wire.send(1);
  });
}

export const ROUND_TRIPS = 200;

/** Returns a function that sends a message and waits for it to come back, `ROUND_TRIPS` times. */
export function pinger(wire: Wire, job: Job): () => Promise<void> {
  const make = maker(job);
  let id = 0;
  let finish: () => void;
  wire.onMessage(() => {
    if (++id % ROUND_TRIPS === 0) finish();
    else wire.send(make(id));
  });
  return () =>
    new Promise((resolve) => {
      finish = resolve;
      wire.send(make(id));
    });
}
