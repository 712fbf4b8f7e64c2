import { CALLS_REVISION, isMethodCall, type Message, type Messages } from '../protocol/calls.ts';
import { reasonOf } from '../protocol/errors.ts';
import type { Channel } from '../src/channel/types.ts';
import { Endpoint, type EndpointSettings } from '../src/rpc/endpoint.ts';
import { pollUntil } from '../src/rpc/event-loop.ts';
import { CONTROL } from '../src/rpc/sender.ts';
import type { Claims } from './claims.ts';
import type { Notice, TaskMessage } from './messages.ts';

/** The worker's end: runs the pool's tasks in order, no more than `concurrency` at once. */
export class Runner {
  private readonly callee: Endpoint['callee'];
  private readonly sender: Endpoint['sender'];
  private readonly queue: TaskMessage[] = [];
  private isHeld = false;

  constructor(
    channel: Channel,
    service: Pick<EndpointSettings, 'expose' | 'middleware'>,
    private readonly concurrency: number,
    private readonly claims: Claims | undefined,
  ) {
    const settings: EndpointSettings = {
      ...service,
      peerRevision: CALLS_REVISION,
      // A task may block the thread after it has used a callback, so that call must leave at once.
      flushesCalls: true,
      maxCalls: Infinity,
      transfers: (_, message: TaskMessage) => message.transfer === true,
      onFinish: (id, wasCancelled, hadStream) => {
        if (wasCancelled || hadStream) this.tell({ pool: 'stopped', id });
        this.runQueued();
      },
    };
    const { callee, sender } = new Endpoint(channel, settings, { take: (kind, message) => this.take(kind, message) });
    this.callee = callee;
    this.sender = sender;
  }

  tell(notice: Notice): void {
    const { sender } = this;
    sender.greet();
    const before = sender.channel.sent;
    sender.send(notice as unknown as Message, CONTROL);
    if ('error' in notice && sender.channel.sent === before) {
      sender.sendControl({ ...notice, error: new Error(reasonOf(notice.error)) } as unknown as Message);
    }
    sender.flush();
  }

  private take(kind: keyof Messages | undefined, message: unknown): boolean {
    if (kind === 'call' && isMethodCall(message as TaskMessage)) {
      this.queue.push(message as TaskMessage);
      this.runQueued();
    } else if (kind === 'cancel') {
      this.cancel(message as Messages['cancel']);
    } else {
      return false;
    }
    return true;
  }

  private cancel({ cancel: id, reason }: Messages['cancel']): void {
    const at = this.queue.findIndex(({ call }) => call === id);
    if (at >= 0) this.callee.discard(this.queue.splice(at, 1)[0]);
    if (this.callee.cancel(id, reason)) this.tell({ pool: 'stopping', id, isWatching: this.callee.isWatching(id) });
    else this.tell({ pool: 'stopped', id });
  }

  private runQueued(): void {
    const { queue, sender } = this;
    while (queue.length > 0 && !this.isHeld && !sender.ended && this.callee.running < this.concurrency) {
      // Any task may run for long or crash the worker, so the answers before it must have left.
      sender.flush();
      if (sender.channel.queuedBytes && this.callee.running === 0) {
        this.holdFor(pollUntil(() => !sender.channel.queuedBytes || sender.ended, Infinity));
        return;
      }
      const message = queue.shift() as TaskMessage;
      if (this.claims?.claim(message.call) === false) {
        this.callee.discard(message);
        this.tell({ pool: 'skipped', id: message.call });
      } else {
        this.holdFor(this.callee.accept(message));
      }
    }
  }

  private holdFor(event: Promise<void> | undefined): void {
    if (event === undefined) return;
    this.isHeld = true;
    event.then(() => {
      this.isHeld = false;
      this.runQueued();
    });
  }
}
