// A process to be killed while it is busy as a child, as a server and as a client.
import { parent } from '../../transports/process/index.ts';
import { connect, listen } from '../../transports/socket/index.ts';
import { Conversation, codec, echo } from './traffic.ts';

const server = await listen({ codec }, echo);
const client = await connect({ codec, port: Number(process.argv[2]), reconnect: true });
const channel = parent({ codec });
await channel.send(server.address.port);
await Promise.all([echo(channel), new Conversation(client, Math.random).talk(() => true)]);
