export { type PublishOptions, publish, type SubscribeOptions, subscribe } from './broadcast.ts';
export { type ConnectOptions, connect, type ListenOptions, listen, type Peer, type Server } from './channels.ts';
export type { NatsConnection } from './connection.ts';
export { type JoinOptions, joinGroup } from './join.ts';
export type { Subscription } from './subscription.ts';
