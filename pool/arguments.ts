// As with any call, a task gets what its arguments were when the call was made, although it may be sent later, or twice.
import { LiveArgument, replaced } from '../src/rpc/arguments.ts';
import type { Call } from '../src/rpc/call.ts';
import { canPack } from '../src/rpc/packed.ts';
import { isStream } from '../src/rpc/stream-source.ts';
import type { TaskMessage } from './messages.ts';
import type { PoolSettings } from './options.ts';
import type { Scheduler } from './scheduler.ts';
import type { Task } from './states.ts';

/** A task that is sent at once needs a copy of its buffers only if the worker never starts it. Larger ones are not worth it. */
const MAX_RESENT_BYTES = 2 ** 20;

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null;

/** After `keepArguments`. Borrowed arguments have been searched only as deep as their fields. */
export function hasStreamArgument({ message, live }: Call): boolean {
  const found = message.packed === undefined ? (live?.places ?? []).map(({ value }) => value) : message.args;
  return found.some((value) => (value instanceof LiveArgument ? value.kind !== 'callback' : isStream(value)));
}

/** Encodes the arguments now, unless they cannot change or are borrowed. Throws if they cannot be encoded. */
export function keepArguments(
  task: Task<Call>,
  { codec, kind, borrow }: PoolSettings,
  scheduler: Scheduler<Call>,
): void {
  const { call } = task;
  const message: TaskMessage = call.message;
  task.canResend = !call.transfer;
  if (!task.canResend) message.transfer = true;
  if (!task.canResend || borrow || !message.args.some(isObject)) {
    call.watchArguments(codec);
  } else if (!canPack(codec)) {
    call.watchArguments(codec);
    const places = call.live?.places ?? [];
    const copy = codec.clone(replaced(message.args, places, () => null));
    message.args = replaced(copy, places, ({ value }) => value);
  } else {
    call.pack(codec, kind === 'thread');
    const bytes = message.blocks?.reduce((sum, block) => sum + block.length, 0) ?? 0;
    if (bytes > MAX_RESENT_BYTES && scheduler.canStart(task)) task.canResend = false;
    else if (bytes > 0) message.blocks = message.blocks?.map((block) => new Uint8Array(block));
  }
  task.canGoAhead = task.canResend && !call.hasLive;
}
