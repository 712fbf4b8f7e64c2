import { parent } from 'cablegram/process';

const channel = parent();
channel.onMessage((message) => channel.send(message));
