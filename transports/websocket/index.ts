export type { Address, Server } from '../internal/network/listener.ts';
export type { ServerCloseOptions } from '../internal/network/retry.ts';
export type { ConnectionState, LastingConnection, StayOptions } from '../internal/stay/types.ts';
export { type ConnectOptions, connect } from './connect.ts';
export { type WebSocketDetails, webSocketOf } from './details.ts';
export { type ListenOptions, listen, type WebSocketServer } from './listen.ts';
export { type OverWebSocketOptions, overWebSocket } from './over.ts';
export { stayConnected } from './stay.ts';
export type { WebSocketPeer as Peer } from './upgrader.ts';
