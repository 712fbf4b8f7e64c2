// Stands in for a device: says its name, then sends back whatever it is sent.
import { connect } from '../../../transports/serial/index.ts';

const [path, name] = process.argv.slice(2);
const channel = await connect({ path, baudRate: 115_200 });
await channel.send(name);
for await (const message of channel) await channel.send(message);
