// A message that holds Blobs, which can only be read asynchronously.
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import type { GraphOptions } from '../classes/encode-context.ts';
import { ClassRegistry } from '../classes/registry.ts';
import { type Limits, overLimit } from '../core/limits.ts';
import { type BlobSlot, describe } from '../formats/tree/describe.ts';
import { rebuild } from '../formats/tree/rebuild.ts';
import { BLOB_ADVICE } from '../values/leaves.ts';

export interface Deferred {
  /** The size of the Blobs. */
  readonly bytes: number;
  /** A value that is written as the message was at the time of `defer`, at once and without running any hook. */
  readonly ready: Promise<unknown>;
}

/** Undefined unless `error`, which writing the message gave, is about a Blob. */
export function defer(
  message: unknown,
  error: unknown,
  { registry, options }: { registry: ClassRegistry; options: GraphOptions },
  limits: Limits,
): Deferred | undefined {
  if (!(error instanceof CablegramError && error.message.startsWith(BLOB_ADVICE))) return undefined;
  const blobs: BlobSlot[] = [];
  const tree = describe(message, registry, options, limits, blobs);
  const bytes = blobs.reduce((sum, [blob]) => sum + blob.size, 0);
  if (bytes > limits.maxBytes) throw overLimit('maxBytes', limits.maxBytes);
  const ready = Promise.all(blobs.map(fill)).then(() => rebuild(tree, new Relay([], true, (value) => value), limits));
  return { bytes, ready };
}

/** Knows no class at all, so every instance is kept as it was saved. */
class Relay extends ClassRegistry {
  override named(): undefined {
    return undefined;
  }
}

async function fill([blob, node]: BlobSlot): Promise<void> {
  try {
    node.bytes = new Uint8Array(await blob.arrayBuffer());
  } catch (cause) {
    throw new CablegramError('IO', `A Blob in the message cannot be read: ${reasonOf(cause)}`, { cause });
  }
}
