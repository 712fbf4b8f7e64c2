// Uploaded files, in a folder that all servers share.
import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { MAX_FILE_BYTES } from './messages.ts';

const FOLDER = process.env.CHAT_FILES ?? mkdtempSync(join(tmpdir(), 'chat-'));

/** Returns the path at which `download` serves the file. */
export async function store(chunks: AsyncIterable<unknown>, onProgress: (bytes: number) => unknown): Promise<string> {
  const id = randomUUID();
  async function* counted() {
    let bytes = 0;
    for await (const chunk of chunks) {
      if (!(chunk instanceof Uint8Array)) throw new TypeError('A file is made of bytes');
      bytes += chunk.length;
      if (bytes > MAX_FILE_BYTES) throw new RangeError('The file is too large');
      yield chunk;
      // Not awaited: the page's answer would have to wait behind the chunks that are on their way.
      onProgress(bytes);
    }
  }
  try {
    await pipeline(counted, createWriteStream(join(FOLDER, id)));
  } catch (error) {
    await rm(join(FOLDER, id), { force: true });
    throw error;
  }
  return `/files/${id}`;
}

/** Returns false if the path is not that of a file. A file is never shown as a page, whatever it holds. */
export function download(path: string, response: ServerResponse): boolean {
  const id = /^\/files\/([\da-f-]{36})$/.exec(path)?.[1];
  if (id === undefined) return false;
  response.setHeader('content-type', 'application/octet-stream').setHeader('content-disposition', 'attachment');
  const file = createReadStream(join(FOLDER, id));
  file.on('error', () => (response.headersSent ? response.destroy() : response.writeHead(404).end()));
  response.on('close', () => file.destroy());
  file.pipe(response);
  return true;
}
