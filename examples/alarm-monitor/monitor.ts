import { Codec } from 'cablegram';
import { MonitorStore, MonitorStoreType, SensorSignal, types } from './alarm.ts';

/** The generated class holds the state; this one adds the behaviour. */
export class Monitor extends MonitorStore {
  signal(line: string, ...detail: unknown[]): void {
    this.log.push(Object.assign(new SensorSignal(), { when: new Date(), line, detail }));
    if (this.status === 'armed') this.status = 'ringing';
  }

  override toString(): string {
    return `Monitor ${this.number} is ${this.status}; signals in its log: ${this.log.length}`;
  }
}

export const MonitorType = MonitorStoreType.derive(Monitor, {
  migrate: { 1: (old) => ({ ...old, status: old.armed ? 'armed' : 'disarmed' }) },
});

export const codec = new Codec({ types: [...types, MonitorType] });
