import { PREAMBLE } from '../../protocol/frames.ts';
import { copyChunks } from '../../src/channel/slabs.ts';
import { lengthOf } from '../internal/streams/chunks.ts';

/**
 * Gets the start of the stream across a port that drops what is posted before it has a listener, as a web worker does.
 * An end listens before it posts, so when it is first heard, it is sure to hear. See protocol/channel.md.
 */
export class PortOpening {
  private readonly posted: Uint8Array[] = [];

  /** Gives the post for a write, and remembers it. It is one post, so that none begins in the middle of a frame. */
  keep(chunks: readonly Uint8Array[]): Uint8Array {
    const post = join(chunks);
    this.posted.push(post);
    return post;
  }

  /** An empty view whose buffer holds all that was posted. An end that has missed nothing ignores it. */
  repeat(): Uint8Array {
    return new Uint8Array(join(this.posted).buffer, 0, 0);
  }
}

/** The start of the other end's stream, if this post has it. */
export function startOfStream(post: Uint8Array): Uint8Array | undefined {
  const bytes = post.length > 0 ? post : new Uint8Array(post.buffer);
  // The third byte is the version, which the channel judges.
  return bytes[0] === PREAMBLE[0] && bytes[1] === PREAMBLE[1] ? bytes : undefined;
}

function join(chunks: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(lengthOf(chunks));
  copyChunks(chunks, joined, 0);
  return joined;
}
