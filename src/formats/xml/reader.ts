import { SaxesParser } from '@rubensworks/saxes';
import { CablegramError, printable } from '../../../protocol/errors.ts';
import type { Budget } from '../../core/budget.ts';
import { type Limits, overLimit } from '../../core/limits.ts';
import { isWellFormed } from '../common/charset.ts';
import { costOf, FIELD_COST } from '../common/costs.ts';
import { placeOf } from '../common/errors.ts';
import type { Tree } from '../tree/nodes.ts';
import { ElementError } from './element-error.ts';
import { type Element, isObject, openDocument } from './elements.ts';
import { removeEscapes, unshared } from './strings.ts';
import type { Attributes } from './values.ts';

/** The parser has no bounds of its own. The writer needs at most a quarter of each of these. */
const MAX_NESTING = 1000;
const MAX_ATTRIBUTES = 64;

/** A long document is given to the parser in this many chunks. */
const CHUNKS = 32;
const LEAST_CHUNK_LENGTH = 1 << 16;

/** Is told of each element as it opens and closes. */
export interface ElementListener {
  open(offset: number, step: string, attributes: Attributes): void;
  close(): void;
}

export function readDocument(text: string, limits: Limits, budget: Budget, listener?: ElementListener): Tree {
  return new Reader(text, limits, budget, listener).read();
}

/** Makes V8 join a string that it holds as many pieces, as it must before any match. */
function flatten(text: string): void {
  /^/.test(text);
}

class Reader {
  private readonly parser = new SaxesParser({ defaultXMLVersion: '1.0', forceXMLVersion: true, position: false });
  private readonly tree: Tree = { root: null, detached: [] };
  private readonly open: Element[] = [];
  /** For each open element, the offset just past its start tag. */
  private readonly tagEnds: number[] = [];
  /** Past the start tag of the element that an `ElementError` would be about. */
  private faultAt = 0;
  private attributes = 0;
  private objects = 0;
  private isFinished = false;

  constructor(
    private readonly text: string,
    private readonly limits: Limits,
    private readonly budget: Budget,
    private readonly listener: ElementListener | undefined,
  ) {}

  read(): Tree {
    const parser = this.parser;
    // The parser would take a lone surrogate together with the character after it, even `<`.
    if (!isWellFormed(this.text)) {
      throw this.error(new ElementError('XML cannot hold a lone surrogate'), this.text.search(/\p{Cs}/u));
    }
    parser.on('doctype', () => {
      const fault = new ElementError(
        'A DOCTYPE is not allowed; remove it, and write out any entities that it declares',
      );
      throw this.error(fault, this.text.lastIndexOf('<!DOCTYPE', parser.position));
    });
    parser.on('attribute', ({ value }) => {
      flatten(value);
      if (++this.attributes <= MAX_ATTRIBUTES) return;
      throw this.error(
        new ElementError(`An element has more than ${MAX_ATTRIBUTES} attributes`, 'LIMIT'),
        parser.position,
      );
    });
    parser.on('opentag', ({ name, attributes }) => this.openElement(name, attributes as Record<string, string>));
    parser.on('closetag', () => this.closeElement());
    parser.on('text', (text) => this.addText(text, false));
    parser.on('cdata', (text) => this.addText(text, true));
    let isAtEnd = false;
    try {
      this.feed();
      isAtEnd = true;
      parser.close();
    } catch (error) {
      throw this.explain(error as Error, isAtEnd);
    }
    return this.tree;
  }

  /** The parser builds some texts a character at a time, at 32 bytes each until they are flattened. */
  private feed(): void {
    const text = this.text;
    const length = Math.max(Math.ceil(text.length / CHUNKS), LEAST_CHUNK_LENGTH);
    for (let at = 0; at < text.length; at += length) {
      if (at > 0) for (const state of Object.values(this.parser)) if (typeof state === 'string') flatten(state);
      this.parser.write(text.slice(at, at + length));
    }
  }

  private openElement(name: string, attributes: Record<string, string>): void {
    this.faultAt = this.parser.position;
    this.attributes = 0;
    if (this.open.length === MAX_NESTING) {
      throw new ElementError(`Elements are nested more than ${MAX_NESTING} deep; use <detached> and ref`, 'LIMIT');
    }
    for (const attribute in attributes) {
      const value = unshared(attributes[attribute]);
      attributes[attribute] = attributes.escaped === 'true' ? removeEscapes(value) : value;
    }
    const element = this.open.at(-1)?.openChild(name, attributes) ?? openDocument(name, attributes, this.tree);
    this.open.push(element);
    this.tagEnds.push(this.faultAt);
    this.listener?.open(this.tagStart(), element.step(), attributes);
  }

  private addText(text: string, isCdata: boolean): void {
    this.faultAt = this.tagEnds.at(-1) ?? 0;
    this.open.at(-1)?.addText(text, isCdata);
  }

  private closeElement(): void {
    const { maxObjects } = this.limits;
    this.faultAt = this.tagEnds.pop() ?? 0;
    const item = this.open.at(-1)?.close() ?? null;
    this.budget.spend(FIELD_COST + (typeof item === 'object' && item !== null ? costOf(item) : 0));
    if (isObject(item) && ++this.objects > maxObjects) throw overLimit('maxObjects', maxObjects);
    this.open.pop();
    this.isFinished = this.open.length === 0;
    this.listener?.close();
  }

  private tagStart(): number {
    return this.text.lastIndexOf('<', this.faultAt - 1);
  }

  private explain(error: Error, isAtEnd: boolean): CablegramError {
    if (error instanceof CablegramError) return error;
    if (error instanceof ElementError) return this.error(error, this.tagStart());
    if (isAtEnd && !this.isFinished) {
      const message = 'The XML ends too soon: it was cut off, or a tag, comment or & above was left unfinished';
      return this.error(new ElementError(message, 'INCOMPLETE'), this.text.length, { cause: error });
    }
    const fault = new ElementError(`The XML is not well-formed: ${printable(error.message.slice(0, 200))}`);
    return this.error(fault, Math.min(this.parser.position, this.text.length) - 1, { cause: error });
  }

  private error({ code, message, step }: ElementError, offset: number, details?: { cause: unknown }): CablegramError {
    const path = this.open.map((element) => element.step()).join('') + step;
    return new CablegramError(code, `In ${placeOf(this.text, Math.max(offset, 0))}: ${message}`, { path, ...details });
  }
}
