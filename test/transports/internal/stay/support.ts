import { onTestFinished } from 'vitest';
import * as socket from '../../../../transports/socket/index.ts';
import * as websocket from '../../../../transports/websocket/index.ts';
import { Cutter } from '../../../support/cutter.ts';
import { tcp, ws } from '../network/kinds.ts';

export const stayOverTcp = { ...tcp, stay: (port, options) => socket.stayConnected({ port, ...options }) };
export const stayOverWs = {
  ...ws,
  stay: (port, options) => websocket.stayConnected(`ws://127.0.0.1:${port}`, options),
};

/** A client that retries quickly, and records its channels and what `onState` is told. */
export function startClient(kind, port, options = {}) {
  const [channels, states, errors] = [[], [], []];
  const connection = kind.stay(port, {
    maxDelay: 20,
    ...options,
    onOpen(channel, api) {
      channels.push(channel);
      return options.onOpen?.(channel, api);
    },
    onState(state, error) {
      if (state !== states.at(-1)) states.push(state);
      if (error) errors.push(error);
    },
  });
  onTestFinished(() => connection.close({ timeout: 200 }).catch(() => {}));
  return { connection, channels, states, errors };
}

/** An address that stays the same while the server behind it changes. */
export async function startFront(port: number) {
  const front = await new Cutter(port).start();
  onTestFinished(() => front.close());
  return front;
}
