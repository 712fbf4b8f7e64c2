import type { Budget } from '../../core/budget.ts';
import { type Limits, overLimit } from '../../core/limits.ts';
import { costOf, FIELD_COST } from '../common/costs.ts';
import type { Tree } from '../tree/nodes.ts';
import { type Element, isObject, openDocument } from './elements.ts';
import { parseXml, tagStart, type XmlHandler } from './parser.ts';
import { removeEscapes, unshared } from './strings.ts';
import type { Attributes } from './values.ts';

/** Is told of each element as it opens and closes. */
export interface ElementListener {
  open(offset: number, step: string, attributes: Attributes): void;
  close(): void;
}

export function readDocument(text: string, limits: Limits, budget: Budget, listener?: ElementListener): Tree {
  const reader = new Reader(text, limits, budget, listener);
  parseXml(text, reader);
  return reader.tree;
}

class Reader implements XmlHandler {
  /** The writer needs at most a quarter of these, and of the parser's depth. */
  readonly maxAttributes = 64;
  readonly depthAdvice = '; use <detached> and ref';
  readonly tree: Tree = { root: null, detached: [] };
  private readonly elements: Element[] = [];
  private objects = 0;

  constructor(
    private readonly document: string,
    private readonly limits: Limits,
    private readonly budget: Budget,
    private readonly listener: ElementListener | undefined,
  ) {}

  open(name: string, attributes: Record<string, string>, tagEnd: number): void {
    for (const attribute in attributes) {
      const value = unshared(attributes[attribute]);
      attributes[attribute] = attributes.escaped === 'true' ? removeEscapes(value) : value;
    }
    const element = this.elements.at(-1)?.openChild(name, attributes) ?? openDocument(name, attributes, this.tree);
    this.elements.push(element);
    this.listener?.open(tagStart(this.document, tagEnd), element.step(), attributes);
  }

  text(text: string, isCdata: boolean): void {
    this.elements.at(-1)?.addText(text, isCdata);
  }

  close(): void {
    const { maxObjects } = this.limits;
    const item = this.elements.at(-1)?.close() ?? null;
    this.budget.spend(FIELD_COST + (typeof item === 'object' && item !== null ? costOf(item) : 0));
    if (isObject(item) && ++this.objects > maxObjects) throw overLimit('maxObjects', maxObjects);
    this.elements.pop();
    this.listener?.close();
  }

  path(): string {
    return this.elements.map((element) => element.step()).join('');
  }
}
