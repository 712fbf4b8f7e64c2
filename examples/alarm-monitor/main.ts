// An alarm monitor that loads its last state, or starts from defaults, then takes commands and saves itself.
//
//   node --import tsx examples/alarm-monitor/main.ts /tmp/monitor.state arm
//   node --import tsx examples/alarm-monitor/main.ts /tmp/monitor.state door window
//   npx cablegram dump /tmp/monitor.state
//
// After a change to the schema:
//
//   npx cablegram compile examples/alarm-monitor/alarm.schema -o examples/alarm-monitor/alarm.ts

import { loadFile, saveFile } from 'cablegram/file';
import { codec, Monitor, MonitorType } from './monitor.ts';

const [path, ...commands] = process.argv.slice(2);
if (path === undefined) {
  console.error('Usage: main.ts STATE_FILE [arm | disarm | the name of a sensor line]...');
  process.exit(2);
}

const monitor = await loadFile(path, { codec, as: MonitorType, orElse: () => new Monitor() });
for (const command of commands) {
  if (command === 'arm') monitor.status = 'armed';
  else if (command === 'disarm') monitor.status = 'disarmed';
  else monitor.signal(command);
}
await saveFile(path, monitor, { codec });
console.log(String(monitor));
