// What a page that has signed in can do. Calls, broadcasts and uploads share its one connection.
import { type Channel, subchannel } from 'cablegram';
import { type Middleware, rpc } from 'cablegram/rpc';
import { z } from 'zod';
import { type News, ROOMS, type RoomName } from './messages.ts';
import type { Room } from './rooms.ts';
import { store } from './uploads.ts';

export interface Chat {
  enter(room: RoomName): void;
  say(room: RoomName, text: string): void;
}

export interface Files {
  upload(
    room: RoomName,
    name: string,
    chunks: AsyncIterable<Uint8Array>,
    onProgress: (bytes: number) => void,
  ): Promise<void>;
}

const MAX_CALLS_A_SECOND = 10;
const roomName = z.enum(ROOMS);

function rateLimit(): Middleware {
  let recent: number[] = [];
  return (_call, next) => {
    const now = performance.now();
    recent = recent.filter((at) => now - at < 1000);
    if (recent.length >= MAX_CALLS_A_SECOND) throw new RangeError('Not so fast');
    recent.push(now);
    return next();
  };
}

/** A page is told what went wrong, but nothing of this server's code or disk. */
function mapError(error: unknown): Error {
  const isOurs = error instanceof Error && !('syscall' in error);
  if (!isOurs) console.error(error);
  return Object.assign(new Error(isOurs ? error.message : 'Internal error'), { stack: '' });
}

export function serve(page: Channel, user: string, rooms: Record<RoomName, Room>): void {
  const news = subchannel<News>(page, 'news');
  let current: Room | undefined;
  page.closed.then(() => current?.leave(news));

  const chat: Chat = {
    enter(room) {
      current?.leave(news);
      current = rooms[room];
      current.enter(news, user);
    },
    say: (room, text) => rooms[room].say({ from: user, text }),
  };
  const files: Files = {
    async upload(room, name, chunks, onProgress) {
      rooms[room].say({ from: user, text: name, href: await store(chunks, onProgress) });
    },
  };

  const guards = { middleware: [rateLimit()], mapError };
  const text = z.string().trim().min(1, 'Write something').max(1000);
  rpc(page, { ...guards, expose: chat, input: { enter: [roomName], say: [roomName, text] } });
  // An upload has a subchannel of its own, so that the chat does not wait behind it.
  rpc(subchannel(page, 'files'), {
    ...guards,
    expose: files,
    input: { upload: [roomName, z.string().min(1).max(255), z.unknown(), z.unknown()] },
    maxCalls: 4,
  });
}
