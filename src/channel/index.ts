export { overTransport } from './open.ts';
export type { Receiver, Transport } from './transport.ts';
export type { Channel, ChannelOptions } from './types.ts';
