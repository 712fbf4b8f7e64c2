interface EndListener {
  /** The program has nothing left to do. */
  idle(): void;
  exit(): void;
}

// Shared by all pools, since Node warns of a leak at the eleventh listener.
const listeners = new Set<EndListener>();

function idle(): void {
  for (const listener of listeners) listener.idle();
}

function exit(): void {
  for (const listener of listeners) listener.exit();
}

/** Tells `listener` of the program's end, until the returned function is called. */
export function endWithProgram(listener: EndListener): () => void {
  if (listeners.add(listener).size === 1) process.on('beforeExit', idle).on('exit', exit);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) process.off('beforeExit', idle).off('exit', exit);
  };
}
