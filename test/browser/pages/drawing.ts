// Steps of the page that hand canvases and images to another thread.
import { clone } from '../../../src/index.ts';
import { rpc } from '../../../src/rpc/index.ts';
import { overPort } from '../../../transports/port/index.ts';

const pixel = (...rgb) => new ImageData(Uint8ClampedArray.of(...rgb, 255), 1, 1);

function pair() {
  const { port1, port2 } = new MessageChannel();
  return [overPort(port1), overPort(port2)];
}

/** What a canvas of the page shows, once another thread has drawn on it. */
async function shownBy(element) {
  const context = new OffscreenCanvas(2, 1).getContext('2d');
  for (;;) {
    await new Promise(requestAnimationFrame);
    context.drawImage(element, 0, 0);
    const { data } = context.getImageData(0, 0, 2, 1);
    if (data[3] > 0) return [...data];
  }
}

export const drawing = {
  async draw(transfer) {
    const originals = [await createImageBitmap(pixel(255, 0, 0)), pixel(0, 255, 0)];
    const [near, far] = pair();
    near.send(originals, { transfer });
    const left = [originals[0].width, originals[1].data.length];

    const element = document.body.appendChild(Object.assign(document.createElement('canvas'), { width: 2, height: 1 }));
    const painter = rpc(overPort(new Worker('/painter.js', { type: 'module' })), { transfer: true });
    const read = await painter.paint({ canvas: element.transferControlToOffscreen(), layers: await far.receive() });
    return { shown: await shownBy(element), read: [...read.data], left };
  },

  async refuseCanvas() {
    const [bitmap, canvas] = [await createImageBitmap(pixel(0, 0, 0)), new OffscreenCanvas(1, 1)];
    canvas.getContext('2d');
    const { code } = await pair()[0]
      .send([canvas, bitmap], { transfer: true })
      .catch((error) => error);
    return { code, width: bitmap.width };
  },

  async copyImage() {
    const image = new ImageData(128, 128, { colorSpace: 'display-p3' });
    image.data.fill(7);
    const [copy, again] = clone([image, image]);
    const [near, far] = pair();
    near.send({ image, pixels: image.data }, { transfer: true });
    const sent = await far.receive();
    return {
      sent: [sent.image.data.at(-1), sent.pixels.at(-1)],
      cloned: [copy.data.at(-1), copy.colorSpace, copy === again],
    };
  },
};
