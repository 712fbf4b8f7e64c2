/** A call that is in the hands of interceptors. */
export interface InterceptedCall {
  readonly method: string;
  /** When it was made, by `burstTime`. */
  readonly since: number;
  readonly isStream: boolean;
  /** An attempt at it is waiting for an answer. */
  readonly isSent: boolean;
}

/** Before and between its attempts such a call is in no other table, although it has not ended. */
export class InterceptedCalls {
  /** Told when one has ended. */
  onDelete: (() => void) | undefined = undefined;
  private readonly calls = new Set<InterceptedCall>();

  get size(): number {
    return this.calls.size;
  }

  add(call: InterceptedCall): void {
    this.calls.add(call);
  }

  delete(call: InterceptedCall): void {
    this.calls.delete(call);
    this.onDelete?.();
  }

  unsent(): InterceptedCall[] {
    return [...this.calls].filter((call) => !call.isSent);
  }
}
