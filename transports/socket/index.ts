export type { Address, Peer, Server } from '../internal/network/listener.ts';
export type { ServerCloseOptions } from '../internal/network/retry.ts';
export type { ConnectionState, LastingConnection, StayOptions } from '../internal/stay/types.ts';
export { type ConnectOptions, connect } from './connect.ts';
export { type ListenOptions, listen } from './listen.ts';
export { stayConnected } from './stay.ts';
