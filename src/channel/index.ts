export { Group, type GroupOptions } from './group.ts';
export { overTransport } from './open.ts';
export { channelPair } from './pair.ts';
export { type ChannelStats, type ServerStats, statsOf } from './stats.ts';
export { subchannel } from './subchannel.ts';
export type { Receiver, Transport } from './transport.ts';
export type { Channel, ChannelOptions, CloseOptions, SendOptions, Traffic } from './types.ts';
