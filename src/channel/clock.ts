/** Taken at import, since Node looks the global up through a getter at each use. */
const timing = globalThis.performance;

/** The thread's clock, in ms, for the hot path. Reading it costs as much as encoding several fields. */
export const clock = {
  /** What `read` gave last. It is read when bytes arrive and at each send, so it is recent while messages are handled. */
  last: 0,
  read(): number {
    clock.last = timing.now();
    return clock.last;
  },
};
