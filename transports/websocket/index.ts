export type { Address, Server } from '../internal/network/listener.ts';
export { type ConnectOptions, connect } from './connect.ts';
export { type ListenOptions, listen, type WebSocketPeer as Peer } from './listen.ts';
export { overWebSocket } from './over.ts';
