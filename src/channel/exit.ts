let tasks: Set<() => void> | undefined;

/** Runs `task` once if the process or worker exits, also by an uncaught error. One listener serves all tasks. */
export function atExit(task: () => void): void {
  const { process } = globalThis;
  if (typeof process?.on !== 'function') return;
  if (tasks === undefined) {
    const all = new Set<() => void>();
    process.on('exit', () => {
      for (const each of all) each();
    });
    tasks = all;
  }
  tasks.add(task);
}

export function cancelAtExit(task: () => void): void {
  tasks?.delete(task);
}
