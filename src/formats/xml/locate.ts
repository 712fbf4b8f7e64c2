// Finds the element that an error's path means. The document is read again for this, so good ones pay nothing.

import type { Budget } from '../../core/budget.ts';
import type { Limits } from '../../core/limits.ts';
import { readDocument } from './reader.ts';

interface Place {
  offset: number;
  step: string;
  ref: string | undefined;
  children?: Place[];
}

/** The offset of the element at `path`, or of the nearest one above it if there is none, as with a missing field. */
export function locate(text: string, limits: Limits, budget: Budget, path: string): number {
  const named = new Map<string, Place>();
  const top: Place = { offset: 0, step: '', ref: undefined };
  const open = [top];
  readDocument(text, limits, budget, {
    open(offset, step, { id, ref }) {
      const place = { offset, step, ref };
      const parent = open[open.length - 1];
      if (id !== undefined) named.set(id, place);
      if (open.length === 2 && text.startsWith('<root', offset)) Object.assign(top, place, { children: [place] });
      else if (open.length > 2 && parent.children) parent.children.push(place);
      else if (open.length > 2) parent.children = [place];
      open.push(place);
    },
    close: () => open.pop(),
  });

  let place = top.children?.[0] ?? top;
  for (let at = 0; ; ) {
    if (place.ref !== undefined && at < path.length) place = named.get(place.ref) ?? place;
    const next = childAt(place, path, at);
    if (!next) return place.offset;
    place = next;
    at += next.step.length;
  }
}

/** Looks through the elements that add no step of their own, such as a map's entries. */
function childAt({ children = [] }: Place, path: string, at: number): Place | undefined {
  for (const child of children) {
    const isNext = path.startsWith(child.step, at) && '.['.includes(path.charAt(at + child.step.length));
    const found = child.step === '' ? childAt(child, path, at) : isNext ? child : undefined;
    if (found) return found;
  }
  return undefined;
}
