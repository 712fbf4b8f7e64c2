import type { Block } from './block.ts';

const SECONDS = 2;

/** The last seconds of one sensor, in a figure of its own. */
export class Plot {
  readonly #canvas = document.createElement('canvas');
  readonly #reading = document.createElement('span');
  readonly #samples: Float32Array;
  #isDue = false;

  constructor(sensor: string, rate: number) {
    this.#samples = new Float32Array(SECONDS * rate);
    const figure = document.body.appendChild(document.createElement('figure'));
    const caption = document.createElement('figcaption');
    caption.append(sensor, this.#reading);
    figure.append(caption, this.#canvas);
  }

  add(block: Block): void {
    const { length } = block.samples;
    this.#samples.copyWithin(0, length).set(block.samples, this.#samples.length - length);
    this.#reading.textContent = `peak ${block.peak.toFixed(2)} · ${block.end} samples at ${block.rate} Hz`;
    if (!this.#isDue) requestAnimationFrame(() => this.#draw());
    this.#isDue = true;
  }

  /** Each column of pixels spans the least and the greatest of its samples. */
  #draw(): void {
    this.#isDue = false;
    const canvas = this.#canvas;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const pen = canvas.getContext('2d') as CanvasRenderingContext2D;
    pen.fillStyle = getComputedStyle(canvas).color;
    const step = this.#samples.length / canvas.width;
    const middle = canvas.height / 2;
    for (let x = 0; x < canvas.width; x++) {
      const column = this.#samples.subarray(x * step, (x + 1) * step + 1);
      const [low, high] = [Math.min(...column), Math.max(...column)];
      pen.fillRect(x, middle * (1 - high), 1, middle * (high - low) + devicePixelRatio);
    }
  }
}
