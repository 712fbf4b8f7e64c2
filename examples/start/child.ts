// Sends every message back, and ends when the parent closes the channel.
import { parent } from 'cablegram/process';

const channel = parent();
for await (const message of channel) await channel.send(message, { borrow: true });
