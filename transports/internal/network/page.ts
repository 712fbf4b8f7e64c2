// What a browser tells a page about its network and its life. Elsewhere these events never come.
import { ignore } from '../../../src/channel/promises.ts';

const isPage = (): boolean => 'ononline' in globalThis && typeof globalThis.addEventListener === 'function';

/** Each function here returns one that stops it. */
function listen(types: readonly string[], listener: (event: Event) => void, capture = false): () => void {
  if (!isPage()) return ignore;
  for (const type of types) addEventListener(type, listener, capture);
  return () => {
    for (const type of types) removeEventListener(type, listener, capture);
  };
}

/** Calls `listener` when what the page knows of its connections may be stale: the network has changed, or the user is back. */
export function onWake(listener: () => void): () => void {
  return listen(['online', 'offline', 'visibilitychange'], ({ type }) => {
    if (type !== 'visibilitychange' || !document.hidden) listener();
  });
}

/** Calls `listener` when the page is closed or reloaded, after the page's own listeners have sent their last messages. */
export function onUnload(listener: () => void): () => void {
  const leaving = (event: Event): void => {
    // A page in the back-forward cache may return, and then resumes.
    if ((event as PageTransitionEvent).persisted) return;
    // Browsers differ in which of the two comes last. A listener that is added during capture runs after all others.
    addEventListener(document.hidden ? 'pagehide' : 'visibilitychange', listener);
  };
  return listen(['pagehide'], leaving, true);
}
