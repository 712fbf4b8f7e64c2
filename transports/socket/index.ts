export type { Address, Peer, Server } from '../internal/network/listener.ts';
export { type ConnectOptions, connect } from './connect.ts';
export { type ListenOptions, listen } from './listen.ts';
