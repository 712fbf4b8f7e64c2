export { Group, type GroupOptions } from './group.ts';
export { overTransport } from './open.ts';
export { channelPair } from './pair.ts';
export type { Receiver, Transport } from './transport.ts';
export type { Channel, ChannelOptions, CloseOptions, SendOptions } from './types.ts';
